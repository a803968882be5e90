"""xlsx workbooks. A small one can cost any amount of memory and time, so each is opened in a process with limits."""
