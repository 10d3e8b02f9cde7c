"""What censuses call their columns. Patterns match a `header_key`, the surest first."""

from stemmap.io.words import COMMON_NAME, DIAMETER, DISTANCE, GIRTH, ID, SPECIES, TREE

_NUMBER = "(?:id|no|nr|n|num|number|numero|nummer)"
_STEM = "(?:stem|branch|trunk|tige|brin|fuste|tallo|rama|stamm)"
_OF = "(?:de|del|da|do|du|dela|d|of)?"
_WHOSE = f"(?:{TREE}|{_STEM}|plant|is|code?|codigo|flag|current|final|cd|class|name|id)"
_OF_A_TREE = f"(?:{TREE}|{_STEM}|current|final)"


def _affixed(word: str, affix: str = _WHOSE) -> str:
    """Also tree_status, CodeAlive and estado del árbol."""
    return f"(?:{affix}{_OF}){{0,2}}(?:{word})(?:{_OF}{affix}){{0,2}}"


def _numbered(word: str) -> str:
    """Also plot_id and numéro de placette."""
    return f"{ID}{_OF}(?:{word}){ID}"


ALIVE = _affixed("alive|live|living|surv(?:iv(?:al|ed|or))?|viv[oa]|vivante?|survie|lebend|lebt")
DEAD = _affixed("dead|death|died|snag|mort[eoa]?|mortalit[ye]|muert[oa]|mortalidade?|tot")
# These may mean something else, so their values have to bear them out.
LIKELY_STATUS = f"{ALIVE}|{DEAD}|" + _affixed(
    "(?:life|live|vital|df)?(?:status|stat|state|statut|etat|estado|estatus|zustand)(?:vital)?|fate|"
    "cond|condition|condicion|condicao|situacao|vitality|vitalite|vitalidad|vitalitat|livedead|状态"
)
HINT_OF_STATUS = "status|statut|estado|zustand|mortal|surviv|vital|alive|dead"
# A felled tree may keep its status. Such a column may also name plots, as "harvest unit" does.
HINT_OF_FELLING = "harvest|felled"
# These matter only where there is no status.
HINT_OF_LOSS = "died|death|mort|snag|decay|health|removed|stump|ausscheid|abgang"
# ForestGEO's field codes for a dead tree: standing, fallen, tag only, and not found.
CODES, CODE_OF_DEATH = "codes?|listoftsm|tsm|attributes?", "d[sctnd]?"
NO_TREE = (
    "lian[ae]s?|(?:woody)?(?:vine|climber)s?|bejucos?|cipos?|trepadeiras?|藤本|"
    "(?:corner|grid|plot|marker)?(?:post|stake|marker)s?|rebar|plotcent(?:er|re)|corner"
)

DATE = "date|fecha|datum|^data|日期"
_YEAR = "year|yr|annee|ano|anio|jahr|年份"
_VISIT = (
    "census|censo|recensement|survey|visita?e?|event|inventory|inventaire|inventario|inventur|"
    "campaign|campagne|campana|campanha|aufnahme|medicion|medicao|(?:re)?measurement|occasion|"
    "period[eo]?|season|round|cycle|session"
)
HINT_OF_TIME = f"{DATE}|year|annee|jahr|census|survey|visit|period|inventor|campaign|season"

_QUADRAT = "qua?drate?|quad|quadrant|q20|cuadr(?:ante|ado|icula|o)|quadra(?:nte|do)|carre|cell|样方"
SUBPLOT = _numbered("subp|(?:sub|sous|unter|teil)(?:plot|quad(?:rat)?|parcel+[ae]|placette|flache)")
QUADRAT = _numbered(_QUADRAT)
_PLOT = (
    "plot|plt|site|stand|parcel+[ae]|placette|placeau|(?:probe|versuchs)?fl(?:a|ae)che|bestand|"
    "sitio|rodal|talhao|transect[oe]?|block|bloque|bloco?|location|locality|localidad|forest|样地|"
    "point|station"
)

NAMES = {
    "species": (
        "sp mnemonic spcode speciescode species spp sppcode spcd taxon taxonid latin "
        "latinname scientificname speciesname treespecies spname binomial speciesid especie espece "
        f"baumart spcn 物种 树种 种名 {_affixed(SPECIES)} {_numbered(SPECIES)} gen(?:us)?{SPECIES} "
        f"sciname|nomlatin {COMMON_NAME} marks"
    ),
    "dbh": f"dbh diameter diam dia stemdiameter d130 dap bhd 胸径 {_affixed(DIAMETER, _OF_A_TREE)}",
    "girth": _affixed(GIRTH, _OF_A_TREE),
    "tree": (
        "treeid idtree individualid treetag tag tagno tagnumber treeno treenumber treenum tree "
        f"individual (?!trees){_NUMBER}?{_OF}{TREE}{_NUMBER}? "
        f"{_NUMBER}?(?:tag|placa|plaqueta|etiqueta|etiquette){_NUMBER}?"
    ),
    "stem": f"stemid stemtag {_NUMBER}?{_OF}{_STEM}{_NUMBER}?",
    "census": (
        "plotcensusnumber censusnumber censusno census censusid censusyear year yr surveyyear "
        f"measyear invyr {_numbered(_VISIT)} "
        f"(?:{_VISIT}|meas|sampl(?:e|ing)|obs)?s?(?:{_YEAR}){_OF}(?:{_VISIT})? "
        f"(?:{_VISIT}|meas|sampl(?:e|ing)|obs|exact)?(?:date|fecha|datum|data){_OF}(?:{_VISIT})?"
    ),
    "status": (
        "status dfstatus treestatus stemstatus plantstatus vitalstatus statuscd "
        "statuscode livedead alivedead alive isalive live dead isdead 状态"
    ),
    "plot": f"plotname plotid plot pltcn {_numbered(_PLOT)} {QUADRAT} {SUBPLOT}",
    "quadrat": f"quadrat quadratname {QUADRAT} {SUBPLOT}",
    "azimuth": _affixed("azimuth?e?|azim|azi?|acimut|bearing|rumbo|gisement|angle|angulo|winkel")
    + "(?:deg|degrees?|degres?|grados|graus|grad|gon|gr|grades?|grads|rad|radians?)?",
    "distance": _affixed(f"(?:h|hor|horiz|horizontal)?{DISTANCE}(?:horizontale?)?") + "(?:[dk]m)?",
}

DEGREES = [
    *(("longitude", "latitude"), ("lon", "lat"), ("long", "lat"), ("lng", "lat")),
    *(("decimallongitude", "decimallatitude"), ("londd", "latdd"), ("longitud", "latitud")),
    *(("langengrad", "breitengrad"), ("经度", "纬度")),
]
_AXIS_FORMS = (
    "geometry_ g_ p_ _ _coord _coordinate coord_ global_ _global plot_ _plot _pos pos_ _position "
    "point_ utm_ _utm nad83_ _坐标"
)
COORDINATES = [
    *((form.replace("_", "x"), form.replace("_", "y")) for form in _AXIS_FORMS.split()),
    *(("easting", "northing"), ("utmeasting", "utmnorthing"), ("utme", "utmn"), ("east", "north")),
    *(("este", "norte"), ("leste", "norte"), ("est", "nord"), ("ost", "nord")),
    *(("rechtswert", "hochwert"), *DEGREES),
]
# Any two headers that differ in an x for a y are coordinates too. These match what is left of them.
LOCAL_AXES = f"l|q|s|.*(?:local|lokal|rel|sub|{_QUADRAT}).*"
NO_AXES = "ma|.*(?:crown|copa|krone|houppier|canopy|err|size|dim|width).*"
COLUMN_AND_ROW = (
    f"(?:{_QUADRAT})?(?:col|column|colonne|columna|coluna|spalte)",
    f"(?:{_QUADRAT})?(?:row|ligne|fila|linha|zeile|reihe)",
)

# Layouts by the headers that give them away, with their units of diameter and of distance.
# Punctuation counts: Harvard's tree.id goes with centimetres, ForestGEO's treeID with millimetres.
KNOWN_LAYOUTS = (
    ("ForestGEO", {"treeid", "gx", "gy", "dfstatus"}, "mm", "m"),
    ("ViewFullTable", {"treeid", "px", "py", "mnemonic"}, "mm", "m"),
    ("Harvard Forest", {"tree.id", "stem.id", "gx", "gy"}, "cm", "m"),
    ("Tiantong", {"spcn", "gx", "gy"}, "cm", "m"),
    ("FIA", {"statuscd", "spcd", "dia", "azimuth", "dist"}, "in", "ft"),
)
