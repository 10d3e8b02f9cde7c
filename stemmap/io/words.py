"""What headers are called on sheets and in censuses alike. Patterns match a `header_key`."""

# The column of a tidy table that says where each of its rows came from.
SOURCE_ROW = "source_row"

ID = "(?:id|no|nr|n|num|number|numero|nummer|name|nom|nome|nombre|code|codigo|label)?"
TREE = "(?:trees?|arbres?|arbol(?:es)?|arvores?|baum|baume|individual|individuo?)"
DISTANCE = "(?:dist|distances?|distancias?|distanza|distanz|abstand|entfernung|距离)"
SPECIES = (
    "(?:species|sp|spp|spe|spec|taxon|especies?|especes?|essence|art|baumart|"
    "scientificname|nomscientifique|nom(?:br)?ecientifico|latin|物种|树种)"
)
COMMON_NAME = "(?:commonname|nombrecomun|nomecomum|nomepopular|nomcommun|nomvernaculaire)"
_DBH, _GBH = "dbh|dap|dhp|bhd", "cbh|gbh"
DIAMETER = (
    f"(?:{_DBH}|d130|d13|dia|diam|diameter|diametro|diametre|(?:brusthohen|stamm)?durchmesser|胸径)"
)
GIRTH = (
    f"(?:{_GBH}|c130|g130|c13|girth|circ|circumference|circonference|circunferencia|cap|chp|pap|"
    "perimeter|perimetro|perimetre|(?:brusthohen|stamm)?umfang|bhu)"
)
# These are sizes even as a part of a longer header.
HINT_OF_SIZE = f"{_DBH}|{_GBH}"
