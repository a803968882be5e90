import pytest

from tests.support.reading import CLEAN, EXPECTED, cars, table


@pytest.mark.parametrize(
    "header",
    [
        "ID de session,Date de début,Date de fin,L'énergie (kWh)",
        "Immatriculation,Début de la recharge,Fin de la recharge,Énergie consommée",
        "id,Date et heure d'arrivée,Date et heure de départ,Consommation (kWh)",
        "Ladevorgangs-ID,Gestartet,Beendet,Energiemenge in kWh",
        "id,Ladebeginn,Ladeende,Geladene Energie [kWh]",
        "id,Ankunftszeit,Abfahrtszeit,Lademenge",
        "Sessie-ID,Starttijd,Eindtijd,Verbruik (kWh)",
        "Kenteken,Gestart op,Beëindigd op,Geleverde energie",
        "ID de sesión,Fecha y hora de inicio,Fecha de finalización,Energía suministrada (kWh)",
        "Matrícula,Llegada,Salida,Consumo",
        "Økt-ID,Starttidspunkt,Sluttidspunkt,Ladet energi (kWh)",
        "id,Starttid,Sluttid,Förbrukning",
        "id,Tilsluttet,Frakoblet,Forbrug i kWh",
        "id,Aloitusaika,Päättymisaika,Kulutus (kWh)",
        "id,Inizio ricarica,Fine ricarica,Energia erogata",
        "id,created,ended,kwhTotal",
    ],
)
def test_the_usual_names_are_known_in_each_language(header):
    assert cars(CLEAN.replace("id,arrival,due,energy_kwh", header)) == EXPECTED


@pytest.mark.parametrize(
    "header",
    [
        "id;Date de début;Heure de début;Date de fin;Heure de fin;L'énergie (Wh)",
        "id;Startdatum;Startzeit;Enddatum;Endzeit;energie_wh",
        "id;Fecha inicio;Hora inicio;Fecha fin;Hora fin;Energía (Wh)",
        "id;BeginDate;BeginHour;EndDate;EndHour;PowerConsumption Wh",
    ],
)
def test_dates_and_times_apart_are_joined_in_each_language(header):
    rows = "13.03.2027;18:05;14.03.2027;07:30;11100", "14.03.2027;00:00;14.03.2027;12:00;1850"
    assert cars(table(header, *rows)) == EXPECTED


@pytest.mark.parametrize(
    "names",
    ["Durée (min);Temps de charge (sec)", "Standzeit (in Minuten);Ladedauer Sekunden", "Duur (min);Laadtijd (s)"],
)
def test_durations_name_their_units_in_each_language(names):
    assert cars(table(f"id;start;{names}", "2027-03-13 18:05;805;10800", "2027-03-14 00:00;720;1800")) == EXPECTED


def test_a_price_or_a_meter_is_not_taken_for_the_energy_or_a_time():
    header = "id;Coût de l'énergie;Zählerstand Start (kWh);SoC Start;Début;Fin;Énergie"
    rows = "9;9;9;2027-03-13 18:05;2027-03-14 07:30;11.1", "9;9;9;2027-03-14 00:00;2027-03-14 12:00;1.85"
    assert cars(table(header, *rows)) == EXPECTED


def test_a_column_with_no_values_gives_way():
    content = "id,departure,start,end,kWh\n,,2027-03-13 18:05,2027-03-14 07:30,11.1"
    assert cars(content) == [("car-1", *EXPECTED[0][1:])]
