"""The one table of column names and units."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from iongauge.core.units import HOUR, ZERO_CELSIUS


class Unit(NamedTuple):
    """A value in this unit, times `scale`, plus `offset`, is in the record's unit."""

    symbol: str
    scale: float = 1.0
    offset: float = 0.0


def _spelled(units: Mapping[Unit, str]) -> dict[str, Unit]:
    return {spelling: unit for unit, spellings in units.items() for spelling in spellings.split()}


CALENDAR = Unit("calendar")  # a date and time packed into one number
# Y is the year, M the month, D the day, j the day of the year and f a second's fraction.
LAYOUTS = (
    *("hhmmss", "DDhhmmss", "MMDDhhmmss", "YYMMDDhhmmss", "YYYYMMDDhhmmss", "YYYYMMDDhhmmssfff"),
    *("MMDDhhmm", "YYMMDDhhmm", "YYYYMMDDhhmm", "YYYYjjjhhmmss"),
    *("DDMMYYhhmmss", "MMDDYYhhmmss", "DDMMYYYYhhmmss", "MMDDYYYYhhmmss"),
)
# The record's own unit comes first. Spellings are in lower case: no cell sees megaamperes.
SECONDS = _spelled(
    {
        Unit("s"): "s sec secs second seconds ss.xxx h:m:s hh:mm:ss h:mm:ss h:min:s h:min:s.ms "
        "sek sekunden с сек 秒",
        Unit("ms", 1e-3): "ms msec millis millisecond milliseconds мс",
        Unit("µs", 1e-6): "μs us microsecond microseconds",
        Unit("ns", 1e-9): "ns nanosecond nanoseconds",
        Unit("min", 60.0): "min mins minute minutes minuten мин 分 分钟",
        Unit("h", HOUR): "h hr hrs hour hours std stunden ч 小时",
        Unit("d", 24 * HOUR): "d day days",
        CALENDAR: "calendar mddhhmmss",
        **{Unit(layout): layout.lower() for layout in LAYOUTS},
    }
)
AMPERES = _spelled(
    {
        Unit("A"): "a amp amps ampere amperes а",
        Unit("mA", 1e-3): "ma mamp mamps milliamp milliamps milliampere milliamperes ма",
        Unit("µA", 1e-6): "μa ua microampere microamperes",
        Unit("kA", 1e3): "ka",
    }
)
VOLTS = _spelled({Unit("V"): "v volt volts vdc в", Unit("mV", 1e-3): "mv millivolt millivolts мв"})
WATTS = _spelled({Unit("W"): "w watt watts", Unit("mW", 1e-3): "mw", Unit("kW", 1e3): "kw"})
DEGREES = _spelled(
    {
        Unit("°C"): "c °c ? \ufffd oc degc degreec degreesc celsius degreecelsius degreescelsius",
        Unit("K", 1.0, -ZERO_CELSIUS): "k °k degk kelvin",
        Unit("°F", 5 / 9, -160 / 9): "f °f degf fahrenheit",
    }
)
AMPERE_HOURS = _spelled(
    {
        Unit("Ah"): "ah a.h a·h a*h ahr a-hr amphr amp-hr amp-hrs amphours amp-hours amperehour amperehours",
        Unit("mAh", 1e-3): "mah ma.h ma·h ma*h mahr ma-hr mamphr mamp-hr milliamperehour",
        Unit("µAh", 1e-6): "μah uah μa.h",
        Unit("As", 1 / HOUR): "as a.s coulomb",
    }
)
COUNTS = _spelled({Unit("1"): "1 # -"})
FRACTIONS = _spelled({Unit("1"): "1 - fraction 0-1 0..1 pu p.u.", Unit("%", 0.01): "% pct percent 0-100"})


@dataclass(frozen=True)
class Quantity:
    """`names` are patterns, best first, for a header without its unit, case, spaces and punctuation."""

    field: str
    title: str
    names: tuple[str, ...]
    units: Mapping[str, Unit]
    required: bool = False
    # A doubt about an auxiliary column leaves it out with a note. A doubt about another refuses the file.
    auxiliary: bool = False


TEMP = "temp(erature)?"
DATES = (
    "unixtime|epoch(time)?|timestamp|date(and)?time(isostring)?|(dpt|absolute|real|system|sys|utc|local)time"
    "|date|datum|zeitstempel|绝对时间|日期"
)
PACK = "(pack|batt?|battery(pack)?|bms|hv|hvbatt(ery)?|module|string|stack|total)"
MEASURED_AS = r"(meas|actual|act|load|dc|bus|out|ch\d+)"
OF_WHAT = f"({PACK}|{MEASURED_AS}){{1,2}}"
# A header with one of these is no reading of the cell as a whole, whatever its unit.
NO_READING = (
    "set|soll|target|limit|max|min|range|cut|step|schritt|cycle|pulse|delta|interval|period|diff|err|offset"
    "|aux|ref|anode|cathode|ocv|open|rms|peak|rated|nominal|ac\\b|\\bd[tuvi]\\b|[|δ]"
)
CAPACITY = "(cap|capacity|capacitance|m?ah)"
# A MATLAB variable is often called I_data or currVec.
ARRAY = "(data|vec)"
MEASURED = (
    Quantity(
        "time",
        "time",
        (
            "testtime|(test|versuchs|gesamt|prog|programm)zeit|总时间|测试时间|累计时间",
            "(total|elapsed|prog|program|run|cumulative)time|timeelapsed|elapsed",
            "time|zeit|temps|tiempo|tempo|tijd|tid|czas|время|时间|時間|시간",
            f"t|(t|time){ARRAY}|test|duration|rel(ative)?time|相对时间",
            DATES,
            "(elapsed)?(secs?|seconds?|mins|minutes?|hrs|hours?|ms|millis|milliseconds)"
            "|(sample|log|up|sim)time|(lauf|mess)zeit",
        ),
        SECONDS,
        required=True,
    ),
    Quantity(
        "current",
        "current",
        (
            "current|strom(stärke)?|courant|corriente|corrente|stroom|ström|prąd|ток|电流|電流|전류",
            "(cell|battery|measured|applied)current|currentmeasured",
            f"i|curr?|i(cell|batt?)|(i|curr?|current){ARRAY}",
            "(m|milli)?amp(ere)?s?|ma|amperage",
            f"{OF_WHAT}(current|curr?|amps|i)|(current|i){OF_WHAT}|im|总电流",
            "(zell|zellen|batterie)strom",
            "(dis)?charg(e|ing)current",
            "shuntcurrent",
        ),
        AMPERES,
        required=True,
    ),
    Quantity(
        "voltage",
        "voltage",
        (
            "voltage|spannung|tensi[oó]n|voltaje|tensione|tensão|spanning|spänning|napięcie|напряжение"
            "|电压|電壓|電圧|전압",
            "(cell|battery|measured|terminal)voltage|voltagemeasured|(zell|zellen|batterie)spannung",
            f"[uv]|vol|volts?|[uve](cell|batt?)|([uv]|volt?|voltage){ARRAY}",
            "eweece",
            "potential|ewe|mv|millivolts?|vf",
            "cell(volts?|v)|voltagecell|vterm(inal)?",
            f"{OF_WHAT}(voltage|volts?|[uv])|(voltage|[uv]){OF_WHAT}|总电压",
        ),
        VOLTS,
    ),
    Quantity(
        "temperature_c",
        "cell temperature",
        (
            f"surface{TEMP}",
            f"(cell|battery)(surface)?{TEMP}|{TEMP}(cell|measured)|t(cell|batt?|surf|surface)|(cell|batt?)t",
            f"{TEMP}|(log|cell){TEMP}mid",
            rf"(surface|cell|aux|log)?{TEMP}[ta]?\d*|(aux)?ts?\d*|(t|{TEMP}){ARRAY}",
            f"(log|cell){TEMP}(pos|neg)(itive|ative)?",
            "(zell|zellen)?temperatur|température|temperatura|temperatuur|температура|温度|溫度|온도",
            f"({PACK}|(cell)?(avg|average|mean)){TEMP}|{TEMP}({PACK}|avg|average|mean)",
        ),
        DEGREES,
        auxiliary=True,
    ),
    Quantity(
        "ambient_c",
        "ambient temperature",
        (
            f"ambient{TEMP}",
            f"(chamber|amb|environment|env?|ev){TEMP}|ambient|(t|{TEMP})(amb|ambient|chamber|env)",
            "tf",
            f"(oven|room|air|climatechamber|thermalchamber){TEMP}"
            "|(climate|thermal)?chamber(t|set(point)?)?|(umgebungs|kammer)temperatur|环境温度",
        ),
        DEGREES,
        auxiliary=True,
    ),
    Quantity(
        "soc",
        "SOC",
        ("(true|real|ref|reference)soc|soc(true|real|ref|reference)", "soc|stateofcharge"),
        FRACTIONS,
        auxiliary=True,
    ),
)
# What a cycler notes beside its measurements. No doubt about one of these refuses a file.
NET_COUNTER = "netcapacity|qqo|ahaccu"
BOOKKEEPING = tuple(
    Quantity(field, title, names, units, auxiliary=True)
    for field, title, names, units in (
        # BDF's count tells every step apart, while its ID recurs in each cycle.
        (
            "step",
            "step",
            (
                "stepcount",
                "stepid",
                "step(index)?|pgmstep|schritt|工步号",
                "step(number|no)|工步序号",
                "ns|line",
            ),
            COUNTS,
        ),
        ("wall_clock", "wall clock", (DATES,), SECONDS),
        (
            "counter",
            "charge counter",
            (NET_COUNTER, "m?ah|m?amp(hr|hour)s?", "cap|capacity|kapazität|容量"),
            AMPERE_HOURS,
        ),
        (
            "charged",
            "counter of charging",
            (f"(charge|charging|chg){CAPACITY}|({CAPACITY}|q)(charge|chg)|充电容量",),
            AMPERE_HOURS,
        ),
        (
            "discharged",
            "counter of discharging",
            (f"(discharge|discharging|dchg|dis){CAPACITY}|({CAPACITY}|q)(discharge|dchg)|放电容量",),
            AMPERE_HOURS,
        ),
        (
            "direction",
            "direction",
            (
                "md|cd|command|direction",
                "status|step(type|name)|工步类型|工步名称|状态",
                "state|zustand",
                "mode|modus",
            ),
            COUNTS,
        ),
    )
)
QUANTITIES = MEASURED + BOOKKEEPING
# What a schedule may impose, the likeliest first. A record holds no power.
_BY_FIELD = {quantity.field: quantity for quantity in MEASURED}
IMPOSED = {
    "current": _BY_FIELD["current"],
    "power": Quantity(
        "power",
        "power",
        ("power", "(cell|battery)power", "p", f"{OF_WHAT}(power|p)|(power|p){OF_WHAT}"),
        WATTS,
    ),
    "voltage": _BY_FIELD["voltage"],
}
# The names by which the options `columns` and `units` know the quantities.
OPTION_NAMES = {
    "time": "time",
    "current": "current",
    "voltage": "voltage",
    "temperature": "temperature_c",
    "ambient": "ambient_c",
    "counter": "counter",
    "step": "step",
    "soc": "soc",
    "direction": "direction",
}
BDF_MACHINE_NAMES = {"time": "test_time_second", "current": "current_ampere"}


def folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().strip().strip("\ufeff\"'")


def find_unit(units: Mapping[str, Unit], text: str) -> Unit | None:
    spelling = re.sub(r"\svs\b.*|[\s_()\[\]{}]", "", folded(text))  # as in "V vs. Ref."
    # A degree sign seldom survives a change of code page.
    return units.get(spelling) or units.get(re.sub(r"^(ï¿1⁄2|[^\x00-\x7f]{1,2}|\?)(?=[cf]$)", "°", spelling))
