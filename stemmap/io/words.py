"""What columns are called, on field sheets and in censuses. Add a word of a header here.

A pattern matches a `header_key`, which has no capitals, accents, punctuation or unit. A space
parts alternatives as a bar does, and the column that fits an earlier one is preferred.
"""

# The column of a tidy table that says where each of its rows came from.
SOURCE_ROW = "source_row"

# Words. The headers of both kinds of file, further down, are built from these.

_NUMBER = "(?:id|no|nr|n|num|number|numero|nummer)"
ID = f"(?:{_NUMBER}|name|nom|nome|nombre|code|codigo|label)?"
TREE = "(?:trees?|arbres?|arbol(?:es)?|arvores?|baum|baume|individual|individuo?)"
_STEM = "(?:stem|trunk|tige|brin|fuste|tallo|stamm)"
DISTANCE = "(?:dist|distances?|distancias?|distanza|distanz|abstand|entfernung|距离)"
SPECIES = (
    "(?:species|sp|spp|spe|spec|taxon|especies?|especes?|essence|art|baumart|"
    "scientificname|nomscientifique|nom(?:br)?ecientifico|latin|物种|树种)"
)
_COMMON_NAME = "(?:commonname|nombrecomun|nomecomum|nomepopular|nomcommun|nomvernaculaire)"
_DBH, _GBH = "dbh|dap|dhp|bhd", "cbh|gbh"
DIAMETER = (
    f"(?:{_DBH}|d130|d13|dia|diam|diameter|diametro|diametre|(?:brusthohen|stamm)?durchmesser|胸径)"
)
GIRTH = (
    f"(?:{_GBH}|c130|g130|c13|girth|circ|circumference|circonference|circunferencia|cap|chp|pap|"
    "perimeter|perimetro|perimetre|(?:brusthohen|stamm)?umfang|bhu)"
)
_AT_BREAST_HEIGHT = (
    "(?:atbreastheight|atd?bh|a(?:la)?alturad(?:el|o)pe(?:ch|it)o|ahauteurdepoitrine|"
    "(?:at?|in)130?m?(?:hohe)?)"
)
POINT = "(?:point|pt|pnt|punto|ponto|punkt|样点)"
SECTOR = (
    "(?:q|qtr|qrt|qt|quad|[qc]uadrante?|[qc]uart(?:er|ier|o)?|viertel|sect|se[ck]?tor|secteur|象限)"
)
TRANSECT = "(?:transe[ck]t[oe]?|transetto|trans|line|ligne|linea|linha|linie|layon|picada|样线)"
# Places that may lie along a transect, as well as hold one.
PLOT = "(?:plot|parcela|parcelle|placette|station)"
_SITE = "(?:site|sitio|stand|block|location|locality|localidad|forest|样地)"
_QUADRAT = "qua?drate?|quad|quadrant|q20|cuadr(?:ante|ado|icula|o)|quadra(?:nte|do)|carre|cell|样方"
_DATE = "date|fecha|datum"
_YEAR = "year|yr|annee|ano|anio|jahr|年份"
_VISIT = (
    "census|censo|recensement|survey|visita?e?|event|inventory|inventaire|inventario|inventur|"
    "campaign|campagne|campana|campanha|aufnahme|medicion|medicao|(?:re)?measurement|occasion|"
    "period[eo]?|season|round|cycle|session"
)

_SIZE, _LATER_STEM = f"(?:{DIAMETER}|{GIRTH})", "(?:2nd|3rd|second|third)"
_LATER = r"(?:new|(?:19|20)\d\d)"
# These may stand beside a column of sizes.
SIZE_OF_A_FURTHER_STEM = (
    f"(?:{_LATER_STEM}{_STEM}|{_STEM}[2-9]){_SIZE}?|{_SIZE}(?:{_STEM})?[2-9]|"
    f"(?:{_LATER_STEM}|other|additional|extra)(?:{_STEM}s?)?{_SIZE}s?"
)
SIZE_OF_ANOTHER_YEAR = f"{_LATER}{_SIZE}|{_SIZE}{_LATER}"

# Hints, which count even as a part of a longer header.

HINT_OF_SIZE = f"{_DBH}|{_GBH}"
HINT_OF_SLOPE = "slope|slant|inclin|schrag|hangdist"
HINT_OF_DATE = f"{_DATE}|^data|日期"
_HINT_OF_VISIT = "year|annee|jahr|visit|season|census|campaign"
HINT_OF_CENSUS = f"{HINT_OF_DATE}|{_HINT_OF_VISIT}|survey|period|inventor"
TIME = f"{_DATE}|{_HINT_OF_VISIT}|^data$|^yr|^ano$|round"
NOTES = "not[ae]|comment|remar[kq]|observa|bemerk"
ABOUT_A_STEM = f"{NOTES}|{_STEM}|basal|height"
HINT_OF_STATUS = "status|statut|estado|zustand|mortal|surviv|vital|alive|dead"
# A felled tree may keep its status. Such a column may also name plots, as "harvest unit" does.
HINT_OF_FELLING = "harvest|felled"
# These matter only where there is no status.
HINT_OF_LOSS = "died|death|mort|snag|decay|health|removed|stump|ausscheid|abgang"

# The headers of a field sheet.

_NO_HEADER = "(?!)"
_OF_THE = "(?:of|de|del|des|du|da|do|la|le|l|al|au|ao|zum|zur|vom|[ad](?=l|ar))"
_SAMPLE = (
    "(?:sampl(?:e|ing)|survey|muestreo|amostra(?:l|gem)?|echantillon(?:nage)?|(?:stich)?proben?)"
)
TO_TREE = (
    f"(?:to|from|the|{TREE}|planta?|stem|nearest|closest|{POINT}|centre|center|bark|horizontal|"
    f"(?:plus)?proche|(?:mas)?cercano|(?:mais)?proxim[oa]|nachsten?|{_OF_THE}){{0,6}}"
)
_NEIGHBOUR = "(?:neighbou?r|nn)"
_BREAST = f"(?:{_OF_THE}(?:tronco?|fuste|{TREE}))?(?:{_AT_BREAST_HEIGHT}|130?m?(?:hohe)?)?"


def named(word: str, of: str = _OF_THE) -> str:
    """Also plot_id and numéro de placette."""
    return f"{ID}{of}?(?:{word}){ID}"


SHEET_HEADERS = {
    "point": named(f"{_SAMPLE}?{POINT}(?:d?e?{_SAMPLE})?|(?:mess|aufnahme)punkt|focal(?:tree)?"),
    "place": named(
        f"{PLOT}|{TRANSECT}|{_SITE}|standort|township|localidade|region|compartment|replicate|"
        "worksheet"
    ),
    "transect": named(TRANSECT),
    "layer": named("(?:vegetation|canopy)?layer|store?y|(?:size|age|dbh|height)class|lifestage"),
    # Whether a column is one of these is a question for the user.
    **dict.fromkeys(("remainder", "unused", "visit", "status"), _NO_HEADER),
    "sector": named(SECTOR),
    "rank": named("(?:tree|neighbou?r)?rank"),
    "origin": "origin|from|measuredfrom",
    "distance": f"{TO_TREE}{DISTANCE}{TO_TREE}|(?:nearest|closest)(?:tree|individual)?|rp|"
    f"{POINT}to(?:{TREE}|plant)",
    "count": "count|(?:trees?)?found|treecount|n?trees|numberoftrees",
    "neighbour": f"{DISTANCE}?(?:to)?(?:nearest)?(?:{_NEIGHBOUR}|tsquare){DISTANCE}?|rn",
    "next-neighbour": f"{DISTANCE}?(?:to)?(?:next|second){_NEIGHBOUR}{DISTANCE}?|rm",
    "length": "(?:strip|transect)?length",
    "area": "(?:plot|searched)?area(?:m2|sqm)?|(?:plot(?:area|size)|area)(?:m2|ha|acres?|ft2)",
    "baf": "(?:baf|(?:basalarea|prism)factor)(?:(?:sq)?(?:m|ft)2?(?:per)?(?:ha|ac|acre)?)?",
    "borderline": "borderline(?:tree)?|in(?:or)?out",
    "species": f"(?:tree)?{named(SPECIES)}",
    "dbh": f"(?:tree|stem|trunk)?{DIAMETER}{_BREAST}",
    "girth": f"(?:tree|stem|trunk)?{GIRTH}{_BREAST}",
    "protocol": "protocol",
    "unit": f"{DISTANCE}?units?",
    "dbh-unit": f"(?:{DIAMETER}|{GIRTH})units?",
    "sectors": "sectors",
    "order": "order",
    "radius": f"(?:search|max|maximum)?radius|(?:search|max|maximum){DISTANCE}|searchlimit",
    "strip-width": "(?:strip|transect)?width",
    "x": "(?:utm|gps|coord|point)?(?:x|easting|long?(?:itude?)?|lng)(?:utm|coord|dd|wgs84)?|utme",
    "y": "(?:utm|gps|coord|point)?(?:y|northing|lat(?:itude?)?)(?:utm|coord|dd|wgs84)?|utmn",
}
# Headers that may stand for a role when no column has one of its proper names.
LOOSE_SHEET_HEADERS = {
    "point": named("sample") + "|id|no|nr|number",
    "distance": "d|r",
    "species": f"{_COMMON_NAME}|(?:latin|botanical)name|{TREE}(?:name|type)?|typeoftree",
}

# The headers of a census.

_OF = "(?:de|del|da|do|du|dela|d|of)"
_BRANCH = f"(?:{_STEM}|branch|rama)"
_OF_A_TREE = f"(?:{TREE}|{_BRANCH}|current|final)"
_WHOSE = f"(?:{_OF_A_TREE}|plant|is|code?|codigo|flag|cd|class|name|id)"


def _affixed(word: str, affix: str = _WHOSE) -> str:
    """Also tree_status, CodeAlive and estado del árbol."""
    return f"(?:{affix}{_OF}?){{0,2}}(?:{word})(?:{_OF}?{affix}){{0,2}}"


ALIVE = _affixed("alive|live|living|surv(?:iv(?:al|ed|or))?|viv[oa]|vivante?|survie|lebend|lebt")
DEAD = _affixed("dead|death|died|snag|mort[eoa]?|mortalit[ye]|muert[oa]|mortalidade?|tot")
# These may mean something else, so their values have to bear them out.
LIKELY_STATUS = f"{ALIVE}|{DEAD}|" + _affixed(
    "(?:life|live|vital|df)?(?:status|stat|state|statut|etat|estado|estatus|zustand)(?:vital)?|"
    "fate|cond|condition|condicion|condicao|situacao|vitality|vitalite|vitalidad|vitalitat|"
    "livedead|状态"
)
FIELD_CODES = "codes?|listoftsm|tsm|attributes?"
TALLY = "count|tally|abundance|ntrees|individuals"
# Whether such a column names trees is a question for the user.
IDENTITY = f"(?:plant|ind|indiv|genet|clump|stool)?{ID}"
QUADRAT = named(_QUADRAT, _OF)
SUBPLOT = named(
    "subp|(?:sub|sous|unter|teil)(?:plot|quad(?:rat)?|parcel+[ae]|placette|flache)", _OF
)
QUADRAT_COLUMN = f"(?:{_QUADRAT})?(?:col|column|colonne|columna|coluna|spalte)"
QUADRAT_ROW = f"(?:{_QUADRAT})?(?:row|ligne|fila|linha|zeile|reihe)"
_MAPPED_PLOT = (
    f"{PLOT}|{_SITE}|plt|parcel+[ae]|placeau|(?:probe|versuchs)?fl(?:a|ae)che|bestand|rodal|"
    "talhao|transect[oe]?|bloque|bloco?|point"
)

CENSUS_HEADERS = {
    "species": (
        "sp mnemonic spcode speciescode species spp sppcode spcd taxon taxonid latin latinname "
        "scientificname speciesname treespecies spname binomial speciesid especie espece baumart "
        f"spcn 物种 树种 种名 {_affixed(SPECIES)} {named(SPECIES, _OF)} gen(?:us)?{SPECIES} "
        f"sciname|nomlatin {_COMMON_NAME} marks"
    ),
    "dbh": (
        f"dbh diameter diam dia stemdiameter d130 dap bhd 胸径 {_affixed(DIAMETER, _OF_A_TREE)} "
        f"{_OF_A_TREE}?{DIAMETER}{_AT_BREAST_HEIGHT}|dbh[cm]m"
    ),
    "girth": f"{_affixed(GIRTH, _OF_A_TREE)} {_OF_A_TREE}?{GIRTH}{_AT_BREAST_HEIGHT}",
    "tree": (
        "treeid idtree individualid treetag tag tagno tagnumber treeno treenumber treenum tree "
        f"individual (?!trees){_NUMBER}?{_OF}?{TREE}{_NUMBER}? "
        f"{_NUMBER}?(?:tag|placa|plaqueta|etiqueta|etiquette){_NUMBER}?"
    ),
    "stem": f"stemid stemtag {_NUMBER}?{_OF}?{_BRANCH}{_NUMBER}?",
    "census": (
        "plotcensusnumber censusnumber censusno census censusid censusyear year yr surveyyear "
        f"measyear invyr {named(_VISIT, _OF)} "
        f"(?:{_VISIT}|meas|sampl(?:e|ing)|obs)?s?(?:{_YEAR}){_OF}?(?:{_VISIT})? "
        f"(?:{_VISIT}|meas|sampl(?:e|ing)|obs|exact)?(?:{_DATE}|data){_OF}?(?:{_VISIT})?"
    ),
    "status": (
        "status dfstatus treestatus stemstatus plantstatus vitalstatus statuscd statuscode "
        "livedead alivedead alive isalive live dead isdead 状态"
    ),
    "plot": f"plotname plotid plot pltcn {named(_MAPPED_PLOT, _OF)} {QUADRAT} {SUBPLOT}",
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
