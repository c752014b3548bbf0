"""The words by which columns are recognised."""

import re
import unicodedata


def word_set(text: str) -> frozenset[str]:
    """The words of a text."""
    return frozenset(text.split())


SECONDS = word_set("s ss sec secs second seconds sek sekunden secondes segundos secondi seconden")
MINUTES = word_set("min mm mins minute minutes minuten minutos minuti")
HOURS = word_set("h hh hr hrs hours stunden")
TENTHS = word_set("ds decisecond deciseconds decisec decisecs dsec tenth tenths zehntel")
TENTHS |= word_set("dixiemes decimas")
HUNDREDTHS = word_set("cs centiseconds hundredths hundertstel")
MILLISECONDS = word_set("ms msec msecs milli millis millisec millisecs millisecond milliseconds")
MICROSECONDS = word_set("μs usec micros microseconds")
NANOSECONDS = word_set("nanos nanoseconds")
# Units whose length the file does not give.
TICKS = word_set("frame frames tick ticks steps samples")
OTHER_UNITS = MINUTES | HOURS | TENTHS | HUNDREDTHS | MILLISECONDS | MICROSECONDS | NANOSECONDS
OTHER_UNITS |= TICKS
UNITS = SECONDS | OTHER_UNITS

RED = word_set("red reds tred rot rotphase sperrzeit rouge rojo rood rosso vermelho")
# A cell is compared as it is written, and a name without its accents.
GREEN = word_set("green grun grün gruen freigabezeit vert verde groen")
YELLOW = word_set("yellow amber gelb jaune amarillo ambar ámbar geel giallo amarelo")
COLOURS = GREEN | YELLOW
CYCLE = word_set("cycle umlauf umlaufzeit ciclo cyclus cyclustijd")
VALUE = word_set("value values")
DURATION = VALUE | word_set("duration durations dur length lengths len wait")
DURATION |= word_set("dauer duree duracion duracao durata duur")
TIME = word_set("t time times zeit temps tiempo tempo tijd")
START = word_set("start starts started begin begins began beginn onset on from anfang debut inicio")
START |= word_set("turned turns")
END = word_set("end ends ended off stop to until finish ende fin")
INSTANT = TIME | word_set("timestamp stamp datetime date clock at ts utc local unix epoch")
# Words that leave a name's meaning as it is.
NEUTRAL = word_set("in of a the du de del x light signal phase interval period whole full observed")
NEUTRAL |= word_set("measured actual recorded north south east west ns ew nb sb eb wb northbound")
NEUTRAL |= word_set("southbound eastbound westbound main side major minor left right through am pm")
NEUTRAL |= word_set("lane approach movement group effective displayed")

DENSITY = word_set("f density densities pdf dichte densite densidad")
NOT_A_DENSITY = word_set("cdf cumulative survival sf hazard log")
WEIGHT = word_set("p prob probability weight weights count counts freq frequency")
SHARES = word_set("percent percentage pct share proportion fraction anteil")
TALLY = word_set("observations occurrences occurences frequency freq tally haufigkeit")
TALLY |= word_set("effectif effectifs frecuencia frequenza")
# These may count reds, but also vehicles or rows.
COUNT = word_set(
    "count counts cnt n number num obs cycles times many qty quantity anzahl nombre aantal"
)
INDEX = word_set("index idx id no nr num number row unnamed")

OTHER_QUANTITIES = SHARES | word_set("ratio rate occupancy volume flow speed queue")
OTHER_QUANTITIES |= word_set(
    "arrivals vehicles veh violations runners running actuations delay offset"
)
OTHER_QUANTITIES |= word_set("remaining elapsed clearance count headway temperature cars")
SUMMARIES = word_set("total totals subtotal sum mean average avg median stdev")
SUMMARIES |= word_set("summe gesamt mittelwert moyenne somme")
# Even beside "red" and "duration", these words name something other than one whole red.
NOT_A_LENGTH = OTHER_QUANTITIES | INDEX | START | END | (INSTANT - TIME) | COLOURS
NOT_A_LENGTH |= word_set("all max maximum minimum mean average avg median sum cumulative m ft")
OTHER_THINGS = word_set("cycle phase split event parameter device")
LABELS = INDEX | word_set(
    "n cycle phase signal device site lane event trial run year day hours date"
)
STATES = word_set("state status code result event colour color indication aspect")
STATES |= word_set("farbe zustand signalbild couleur etat estado stato colore kleur toestand")
DARK = word_set(
    "off dark blank flash flashing blinking aus dunkel blinken blinkend eteint clignotant"
)
DARK |= word_set("apagado intermitente spento lampeggiante uit gedoofd knipperen")
# Words that leave a state, or the name of its time, as it is.
STATE_FILLERS = START | word_set("all and light signal phase clearance change solid steady arrow")
STATE_FILLERS |= word_set("state event traffic tls tlsstate sim simulation simsec und et y e en")
# Only under such a name is a lone letter a state, and not a lane or a grade.
OF_A_SIGNAL = STATES | word_set("signal light phase tls ampel")
PREVIOUS = word_set("previous prev old last before from")

# The headers of controller logs, as `squashed` gives them.
EVENT_CODES = word_set("eventid eventcode event code eventtype eventtypeid eventcodeid ereignis")
DATES = word_set("date eventdate datum")
PARAMETERS = word_set("parameter param eventparam eventparameter eventdata")
PHASES = word_set("phase phaseid phaseno phasenumber phasenum signalphase signalgroup")
DEVICES = frozenset(
    thing + suffix
    for thing in word_set("device signal location controller intersection site")
    for suffix in ("", "id", "identifier", "no", "number")
)
SIGNALS = PHASES | word_set("eventvalue group signalgroupid sg signalgruppe signalhead head link")
APPROACHES = word_set(
    "id tls tlsid tlsstateid approach direction movement lane light name ampel sc"
)

KNOWN = RED | DURATION | TIME | DENSITY | UNITS | {"in"}
HEADINGS = KNOWN | COLOURS | START | END | INSTANT | word_set("event id code param parameter")
# Two of these may be written as one word, as in "starttime" and "Rotbeginn".
JOINABLE = frozenset(word for word in HEADINGS if len(word) > 2)
LONGEST_JOINABLE = max(map(len, JOINABLE))


def words(name: str) -> set[str]:
    """The words of a column's name, in lower case and without accents.

    >>> sorted(words("RedTime_2 (s)")), sorted(words("% Red"))
    (['red', 's', 'time'], ['percent', 'red'])
    """
    return set(word_list(name))


def word_list(name: str) -> list[str]:
    """The same words, in their order."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    plain = re.sub(r"(?<=\d)(?:ths?\b|e(?=-\d))", " ", plain)  # of a number: 10ths, 1e-1
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|[A-Z]+\b)", " ", plain).replace("%", " percent ")
    found = [part for word in re.findall(r"[^\W\d_]+", spaced.lower()) for part in _parts(word)]
    if found == ["hour"]:  # elsewhere it is no unit, as in "peak hour"
        return ["hours"]
    if len(found) > 1 and found[0] == "min" and found[1] not in UNITS:  # as in "Min red"
        found[0] = "minimum"
    return found


def _parts(word: str) -> tuple[str, ...]:
    """The two words of which a word is joined, or else the word itself."""
    if word not in HEADINGS:
        for cut in range(min(len(word), LONGEST_JOINABLE + 1)):
            if word[:cut] in JOINABLE and word[cut:] in JOINABLE:
                return word[:cut], word[cut:]
    return (word,)


def squashed(name: str) -> str:
    """A name without its case, spaces and punctuation.

    >>> squashed("Event_Code")
    'eventcode'
    """
    return re.sub(r"[\W_]", "", name.casefold())
