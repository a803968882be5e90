TUNE = dict(steps=20, xs=10, c0=30, cg=1.4, cx=8, b0=.1, shrink=.55, stiff=.03, sg=.7, mix=.3, stages=14, pshare=.3,
 wide=3, slide=.15, trk=.15, tail=.15, ins=.15, seg=.15, w0=.1, w1=.1, w2=.05, w3=.1, re=4,
 t0=.026, tn=2, t1=.0026, sweep=5, revs=600, f0=1, k0=.9, ke=.8, kp=2, end=.9, rise=.03, rend=.2, fall=.012, fe=.1, fb=.1, fa=1.2,
 lead=1, ants=5, open=1)
