"""Words in the cells of censuses, and the layouts that are known."""

# ForestGEO's field codes for a dead tree: standing, fallen, tag only, and not found.
CODE_OF_DEATH = "d[sctnd]?"
NO_TREE = (
    "lian[ae]s?|(?:woody)?(?:vine|climber)s?|bejucos?|cipos?|trepadeiras?|藤本|"
    "(?:corner|grid|plot|marker)?(?:post|stake|marker)s?|rebar|plotcent(?:er|re)|corner"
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
