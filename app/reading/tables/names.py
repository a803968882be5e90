"""The names that back ends give their columns. They are matched in lower case, without accents or punctuation."""

import re
import unicodedata
from collections.abc import Collection, Iterable

from chargeplan.app.reading.tables.numbers import UNIT_WORDS


def any_of(words: str) -> str:
    return f"(?:{'|'.join(words.split())})"


def some_of(*patterns: str) -> str:
    return f"(?:{'|'.join(patterns)}){{0,6}}"


SESSION = any_of(
    "session transaction charge charging recharge ladevorgangs? ladung lade transaktions? laadsessie sessie transactie"
    " laad laden sesion carga recarga transaccion ladeøkt økt lading ladning opladning laddning ladd lataus latauksen"
    " ricarica sessione"
)
LINK = any_of("d de del du la l of der des van av y et und and di")
DATE_OR_TIME = any_of(
    "date time timestamp heure horodatage datum zeit uhrzeit zeitpunkt tijd tijdstip fecha hora data ora dato tid"
    " tids?punkt klokkeslett aika paiva"
)
BEFORE = "(utc|local|gmt)?(ev|actual|planned|requested)?" + some_of(SESSION, DATE_OR_TIME, LINK)
AFTER = some_of(DATE_OR_TIME, SESSION, LINK, any_of("at on am um op hour utc gmt local lokal iso dt ts mins? minutes?"))
UNIT = f"(in|en|i)?(d*h+mm(ss)?|mmss|{'|'.join(UNIT_WORDS.values())})?"
DURATION = any_of("duration dauer duree duur duracion durada durata varighet varighed varaktighet kesto")

ENERGY = any_of(
    "energy energi energie energia energiemenge energimengde energimangd lademenge strommenge [km]?wh consum"
    " consumption consumo consommation (energie|strom)?verbrauch (energie|stroom)?verbruik"
    " (energi|strøm)?(forbruk|forbrug|forbrukning) (energian)?kulutus"
)
DELIVERED = some_of(
    SESSION,
    LINK,
    any_of(
        "total totale? totaal totalt gesamte? el power delivered charged consumed used supplied added dispensed"
        " transferred value consommee delivree fournie chargee geladene? abgegebene? geleverde? verbruikte? consumida"
        " suministrada entregada cargada erogata ladet levert leveret laddad laddat overford ladattu in en i"
    ),
)
WH = "([km]?wh)?"
METER = "(meter(value|reading)?|zahlerstand|meterstand|malerstand|index)"


def moments(*ranks: str) -> list[str]:
    return [f"{BEFORE}{any_of(words)}{AFTER}" for words in ranks]


# For each field, its usual names, the surest first.
NAMES = {
    "id": [
        r"id",
        r"(charging|charge)?(session|transaction|stay|event)(id|no|nr|number|uuid)?",
        r"objectid|recordid",
        rf"{SESSION}(id|nr|nummer)|(id|identifiant|numero){LINK}{{0,2}}{SESSION}",
        r"(ev|car|vehicle)(id|name)?|(licen[cs]e|number)?plate|kennzeichen|kenteken|immatriculation|matricula",
    ],
    "arrival": moments(
        "arrival arrives? arrived ankunfts? ankomst arrivee aankomst llegada",
        "(start)?plug(ged)?in(start)? connect connected connection connectionstart tilkoblet tilkoblings? tilsluttet"
        " ansluten inkopplad eingesteckt aangesloten connexion branchement conexion",
        "start started begin beginn debut inicio inici inizio gestartet anfangs? gestart startet startad aloitus alku"
        " alkoi alkamis",
        "created from von van desde fra fran entrada",
    ),
    "due": moments(
        "due deadline",
        "departure departs? departed leaves? abfahrts? avreise afgang avgang vertrek salida",
        "(end)?plug(ged)?out(end)? unplug(ged)? disconnect(ed|ion)? connectionend frakoblet frakoblings? frankopplad"
        " urkopplad ausgesteckt losgekoppeld deconnexion debranchement desconexion",
        "end ended stop stopped finish finished ende slutt fin eind einde until to beendet gestoppt beeindigd gestopt"
        " slut stopp stoppet avsluttet afsluttet avslutad lopetus loppu paattyi paattymis",
        "bis tot hasta till? final finalizacion fi fine",
    ),
    "charging_minutes": [
        rf"(active)?(charging|charge|lade)(time|duration|zeit|dauer)?{UNIT}",
        r"minutes",
        rf"(laad|lade|ladd|ladnings|laddnings|lataus)(tijd|duur|tid|aika){UNIT}",
        rf"(temps|tiempo|{DURATION})de(re)?(charge|carga){UNIT}",
    ],
    "energy_kwh": [
        r"(energy|kwh)(kwh)?",
        rf"{DELIVERED}{ENERGY}{DELIVERED}{WH}",
        rf"(energy|kwh)(requested|needed|required){WH}|(requested|needed|required)(energy|kwh){WH}",
        r"(volume|usage|amount|quantity|menge|mengde|hoeveelheid|quantite|cantidad)(in)?[km]?wh",
    ],
    "stay": [
        rf"(total|session|plugin|connection|connected|parking)?(stay|{DURATION}){UNIT}",
        rf"(connection|connected|parking|dwell)time{UNIT}",
        rf"((stand|park|anschluss)(zeit|dauer)|gesamtdauer|sessieduur|{DURATION}{LINK}{{0,2}}(totale?|sess?ion)){UNIT}",
    ],
    "line": [r"line(no|nr|number)?"],
    "weight": [r"weight"],
}
PEAK = any_of("max maximum maximale? peak rated nominal ev car vehicle charger charging charge lade laad")
# Columns that only a site has a use for.
SITE_NAMES = {
    "point": [
        r"(evse|point|chargingpoint|ladepunkt|laadpunt|pointde(re)?charge|pdc|space|bay)(id|name|no|nr|number)?",
        r"(chargepoint|chargebox|charger|(charging)?station|ladestation|wallbox|laadpaal|borne|cargador|lader"
        r"|ladestasjon|laddare)(id|name|no|nr|number)?",
    ],
    "connector": [r"(connector|port|plug|socket|outlet|anschluss|connecteur|conector|uttak)(id|no|nr|number)?"],
    "phases": [r"(number|no|nr|num|anzahl|aantal|nombre|antall?)?(of|de)?(phases|phasen|fasen|fases|faser)|phasecount"],
    "max_amps": [rf"{PEAK}{{0,3}}(amps|amperes?|amperage|current|strom(starke)?a|stroomsterkte|courant)(max)?(in)?a?"],
    "power_kw": [rf"{PEAK}{{0,3}}((power|leistung|puissance|vermogen|potencia|effekt)(max)?(in)?(k?w)?|kw)"],
}
# Columns that identify the driver, which only a replay uses.
DRIVER_NAMES = {
    "driver": [
        r"(driver|user|customer|member|fahrer|(be)?nutzer|kunde|conducteur|utilisateur|gebruiker|bestuurder|usuario"
        r"|conductor|bruker|bruger|anvandare)(id|name|no|nr|number)?",
        r"(idtag|idtoken|rfid(tag|card|uid)?|(charge|lade)?(card|karte)|laadpas|badge)(id|no|nr|number|nummer)?",
    ],
}
# Where no column has the energy, it is the difference of these two.
METER_START = rf"({METER}(start|begin|beginn|debut)|start({METER}|value))(value)?{WH}"
METER_STOP = rf"({METER}(stop|end|ende|eind|fin|slutt)|(stop|end|eind)({METER}|value))(value)?{WH}"
NEEDED = (("arrival",), ("due", "stay"), ("energy_kwh", "charging_minutes"))  # one of each
DUE_RANK, UNPLUGGING_RANK = 0, 2  # among the names for `due`
VEHICLE_RANK = len(NAMES["id"]) - 1
PATTERNS = {field: [*map(re.compile, patterns)] for field, patterns in (NAMES | SITE_NAMES | DRIVER_NAMES).items()}


def plain(name: str) -> str:
    """Return a name in lower case, without accents, spaces or punctuation."""
    return "".join(letter for letter in unicodedata.normalize("NFKD", name[:200].casefold()) if letter.isalnum())


def is_name_for(field: str, plain_name: str) -> bool:
    return any(pattern.fullmatch(plain_name) for pattern in PATTERNS[field])


def is_known(plain_name: str) -> bool:
    return any(is_name_for(field, plain_name) for field in NAMES)


def names_a_stay(names: Iterable[str], chosen: Collection[str] = ()) -> bool:
    """Return whether these column names, with the `chosen` fields, give all that a stay needs."""
    plain_names = {plain(part) for name in names for part in (name.removesuffix(".value"), name.rpartition(".")[2])}
    fields = {*chosen, *(field for field in NAMES for name in plain_names if is_name_for(field, name))}
    if any(re.fullmatch(METER_STOP, name) for name in plain_names):
        fields.add("energy_kwh")
    return all(fields.intersection(needed) for needed in NEEDED)
