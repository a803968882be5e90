"""The words that files of prices, loads and solar use, by meaning and by language.

Each is a stem in lower case without accents, and may stand anywhere in a name. One with a space before or after it
must begin or end a word there.
"""

import re
import unicodedata
from functools import lru_cache

Words = dict[str, str]  # by language, stems separated by commas

CONSUMPTION: Words = {
    "en": "consum,load,demand,usage, used ",
    "de": "verbrauch, last,lastgang",
    "nl": "verbruik,belasting",
    "fr": "consomm, conso ",
    "nordic": "forbruk,forbrug,kulutus",
    "other": "zuzycie,spotreb,fogyaszt",
}
IMPORT: Words = {
    "en": "import,offtake,grid supply,from grid,purchase, 1 8 ,1 29 ",
    "de": "bezug,bezogen",
    "nl": "afname, levering,geleverd",
    "fr": "soutir,prelev",
    "nordic": "uttag,uttak,kjopt, kob,osto",
    "other": "preliev,pobor,pobran,odber",
}
FEED_IN: Words = {
    "en": "export,feed in,feedin,to grid,inject,return, ret , sold ,surplus, 2 8 ,2 29 ",
    "de": "einspeis,eingespeist,ruckspeis,rucklief,uberschuss,netzabgabe",
    "nl": "teruglever,teruggeleverd,invoed",
    "fr": "revente",
    "nordic": "inmat,innmat,solgt, salg,sald,myynti,ylijaam",
    "other": "immess,immiss,excedent,vertid,injec,oddan,dodavk,pretok,betapl",
}
GENERATION: Words = {
    "en": "solar, pv,generat,produc,yield,inverter,photovolta",
    "de": "erzeug,ertrag,produkt,wechselricht",
    "nl": "opwek,opgewekt,opbrengst,zonne",
    "nordic": "produks,solcell,tuotanto,aurinko",
    "other": "generac,produz,fotovolta,produkcj,vyrob",
}
# Measurements that stand beside a load, and are none.
NO_LOAD: Words = {
    "en": "reactive,react ,varh, var ,kvar,volt, hz ,frequen,factor,temperat,cost,price,self consum,battery, soc ,co2,"
    " thd , v ,irradia, w m2 ,consumed direct,direct consum",
    "de": "blind,spannung,kosten,preis,eigenverbrauch,direktverbrauch,direkt verbrauch,batterie,strahlung",
    "nl": "reactie,spanning,prijs,zelfverbruik",
    "fr": "tension, cout,prix,autoconsom",
    "nordic": "reaktiv,spenning,kostnad, pris,hinta,lampotil",
    "other": "reattiv,reactiv,biern,jalov,precio,prezzo,coste,autoconsum",
}
POWER_OR_ENERGY: Words = {
    "en": " amp,current,power,energ,kw,watt",
    "de": "strom,leistung",
    "nl": "stroom,vermogen",
    "fr": "courant,puissance",
    "nordic": "effekt,teho",
    "other": "potencia,potenza,corrente,corriente, moc ,vykon",
}
# The registers of a meter that counts the hours of each tariff apart.
TARIFF_REGISTER: Words = {
    "en": " t1 , t2 , t3 , t4 , tariff 1 , tariff 2 , rate 1 , rate 2 , offpeak , peak , day , night , high , low ",
    "de": " ht , nt , tarif 1 , tarif 2 , hochtarif , niedertarif , 8 1 , 8 2 ",
    "nl": " dag , nacht , dal , piek , normaal , hoog , laag , tarief 1 , tarief 2 ",
    "fr": " hp , hc , heures pleines , heures creuses , jour , nuit ",
    "other": " f1 , f2 , f3 , p1 , p2 , p3 , punta , llano , valle , natt , vt ",
}
# Columns that say which meter a row is of.
SOURCE: Words = {"en": "entity,sensor, register,channel,direction, phase ", "other": "kanal,richtung,richting, fase "}
# Columns that are rightly higher than a load.
EXTREME: Words = {"en": "max,peak,limit,apparent,kva, va ,contract,subscri", "other": "schein,spitze,souscri"}
MAKERS = re.compile(r"solar ?(edge|watt|man|log)")  # whose names say nothing of a column
RUNNING_TOTAL: Words = {
    "en": "reading,register,counter,cumul,index,lifetime,daily yield, 1 8 ",
    "de": "kumul,stand ,tagesertrag",
    "nordic": "stilling,stallning,lukema",
    "other": "lectura,lettura,acumul,odczyt,stav ",
}
PRICE: Words = {
    "en": "price,tarif, rate,cost,kwh,mwh",
    "de": "preis",
    "nl": "prijs",
    "fr": "prix",
    "nordic": "pris,hinta",
    "other": "precio,prezzo,preco,cena",
}
TIME: Words = {
    "en": " time, date,stamp, hour, day , mtu , period, interval, minute, unix",
    "de": "datum,zeit,stunde, tag ",
    "nl": "tijd, uur ",
    "fr": "horodat, heure, jour ",
    "nordic": " tid, dato,klokk,aika,tunti,paiva",
    "other": "fecha, hora, data , ora ,giorno,czas,godzin, cas ",
}
START: Words = {
    "en": "start, from ,begin",
    "de": " von , ab ,anfang",
    "nl": " van ,vanaf",
    "fr": "debut",
    "nordic": " fra , fran , alku,alkaa",
    "other": "inicio,inizio,desde, dal , od ,poczat",
}
END: Words = {
    "en": " end ,ending, ends ,endtime,enddate, to , until , till ",
    "de": " ende, bis ,endzeit",
    "nl": " eind, tot ",
    "fr": " fin , horodate ",  # the French grid's files, which alone use that word, are stamped at their ends
    "nordic": " slut, til ,loppu,paatty",
    "other": " fine , final,hasta, fim ,koniec,konec",
}
UNIT: Words = {"en": " unit , units , uom ", "other": "einheit, unite ,eenheid,enhet,enhed,unidad, unita ,yksikko"}
AMPS: Words = {"en": " amp , amps , ampere , amperes , current "}
NO_VALUE = ("na", "n/a", "n/e", "nan", "null", "none", "unknown", "unavailable", "#n/a")
HOUR = "hours?|stunde|heure|uur|hora|ora|tunti|timme|godzina"
LINE = r"l|i|phase|line|fase|fas|vaihe"
WEEKDAYS = "mon?|tues?|wed|thu|thurs?|fri?|sat?|sun|di|mi|do|so|man|fre|lør|søn|lun|ven|sam|dim|ma|vr|za|zo"
KIND_OF_DAY = (
    rf"\b({WEEKDAYS})\b|(mon|tues|wednes|thurs|fri|satur|sun|work|holi)day|week(day|end)|semaine|wochenend|helg"
    r"|(werk|mon|frei|sams|sonn)tag|(hver|uke|werk)dag|summer|sommer|[wv]inter|été|hiver"
)
CENTS = (
    r"(?<![a-zø])(?:(?<!zone )(?<!area )[cp](?! \()|cts?|(?:euro?)?c[eé]nt(?:s|imes|imos|esimi)?"
    r"|snt|pence|[øö]re|rp|rappen|gr|groszy?)(?![a-z])|¢"
)

PLAIN_LETTERS = str.maketrans({"ø": "o", "ł": "l", "æ": "ae"})


@lru_cache(4096)
def spaced(name: str) -> str:
    """Return a name's words in lower case without accents, with one space between them and at each end."""
    split = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name[:300]).casefold().translate(PLAIN_LETTERS)
    bare = "".join(letter for letter in unicodedata.normalize("NFKD", split) if not unicodedata.combining(letter))
    return f" {' '.join(re.findall(r'[a-z0-9]+', MAKERS.sub('', bare)))} "


@lru_cache(4096)
def has_a_stem(name: str, stems: str) -> bool:
    words = spaced(name)
    return any(stem in words for stem in stems.split(","))


def has(name: str, *meanings: Words) -> bool:
    """Return whether a name has a word of any of these meanings."""
    return any(has_a_stem(name[:300], stems) for words in meanings for stems in words.values())


def without(name: str, meaning: Words) -> str:
    words = spaced(name)
    for stem in ",".join(meaning.values()).split(","):
        words = words.replace(stem, " ")
    return words
