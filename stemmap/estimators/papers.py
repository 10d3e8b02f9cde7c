"""The works that the estimators and their intervals rest on, by their short citations."""

from collections.abc import Iterable

from stemmap.estimators.catalogue import CATALOGUE

PAPERS = {
    "Batcheler 1975": "Batcheler, C. L. (1975). Probable limit of error of the point "
    "distance-neighbour distance estimate of density. Proceedings of the New Zealand Ecological "
    "Society 22, 28–33.",
    "Bitterlich 1948": "Bitterlich, W. (1948). Die Winkelzählprobe. Allgemeine Forst- und "
    "Holzwirtschaftliche Zeitung 59, 4–5.",
    "Byth 1982": "Byth, K. (1982). On robust distance-based intensity estimators. Biometrics 38, "
    "127–135.",
    "Chao 1987": "Chao, A. (1987). Estimating the population size for capture-recapture data with "
    "unequal catchability. Biometrics 43, 783–791.",
    "Chao and others 2013": "Chao, A., Wang, Y. T. and Jost, L. (2013). Entropy and the species "
    "accumulation curve: a novel entropy estimator via discovery rates of new species. Methods in "
    "Ecology and Evolution 4, 1091–1100.",
    "Chave 2014": "Chave, J., Réjou-Méchain, M., Búrquez, A. et al. (2014). Improved allometric "
    "models to estimate the aboveground biomass of tropical trees. Global Change Biology 20, "
    "3177–3190.",
    "Clayton and Cox 1986": "Clayton, G. and Cox, T. F. (1986). Some robust density estimators for "
    "spatial point processes. Biometrics 42, 753–767.",
    "Cottam and Curtis 1956": "Cottam, G. and Curtis, J. T. (1956). The use of distance measures "
    "in phytosociological sampling. Ecology 37, 451–460.",
    "Dahdouh-Guebas and Koedam 2006": "Dahdouh-Guebas, F. and Koedam, N. (2006). Empirical "
    "estimate of the reliability of the use of the point-centred quarter method (PCQM): solutions "
    "to ambiguous field situations and description of the PCQM+ protocol. Forest Ecology and "
    "Management 228, 1–18.",
    "Diggle 1975": "Diggle, P. J. (1975). Robust density estimation using distance methods. "
    "Biometrika 62, 39–48.",
    "Diggle 1977": "Diggle, P. J. (1977). A note on robust density estimation for spatial point "
    "patterns. Biometrika 64, 91–95.",
    "Fay and Feuer 1997": "Fay, M. P. and Feuer, E. J. (1997). Confidence intervals for directly "
    "standardized rates: a method based on the gamma distribution. Statistics in Medicine 16, "
    "791–801.",
    "Holm 1979": "Holm, S. (1979). A simple sequentially rejective multiple test procedure. "
    "Scandinavian Journal of Statistics 6, 65–70. https://www.jstor.org/stable/4615733",
    "Huang 2026": "Huang, W., Shen, G., Xing, D. and Zhao, J. (2026). Population density "
    "estimators for right-censored distance sampling.",
    "Kendall and Moran 1963": "Kendall, M. G. and Moran, P. A. P. (1963). Geometrical probability. "
    "Griffin, London.",
    "Keuls and others 1963": "Keuls, M., Over, H. J. and de Wit, C. T. (1963). The distance method "
    "for estimating densities. Statistica Neerlandica 17, 71–91.",
    "Kleinn and Vilčko 2006": "Kleinn, C. and Vilčko, F. (2006). A new empirical approach for "
    "estimation in k-tree sampling. Forest Ecology and Management 237, 522–533.",
    "Komiyama 2005": "Komiyama, A., Poungparn, S. and Kato, S. (2005). Common allometric equations "
    "for estimating the tree weight of mangroves. Journal of Tropical Ecology 21, 471–477. "
    "doi:10.1017/S0266467405002476",
    "Lewis 1975": "Lewis, S. M. (1975). Robust estimation of density for a two-dimensional point "
    "process. Biometrika 62, 519–521.",
    "Magnussen 2008": "Magnussen, S., Kleinn, C. and Picard, N. (2008). Two new density estimators "
    "for distance sampling. European Journal of Forest Research 127, 213–224.",
    "Magnussen 2012": "Magnussen, S., Fehrman, L. and Platt, W. J. (2012). An adaptive composite "
    "density estimator for k-tree sampling. European Journal of Forest Research 131, 307–320.",
    "Morisita 1957": "Morisita, M. (1957). A new method for the estimation of density by the "
    "spacing method applicable to non-randomly distributed populations. Physiology and Ecology 7, "
    "134–144.",
    "Parker 1979": "Parker, K. R. (1979). Density estimation by variable area transect. Journal of "
    "Wildlife Management 43, 484–492.",
    "Patil and others 1982": "Patil, S. A., Kovner, J. L. and Burnham, K. P. (1982). Optimum "
    "nonparametric estimation of population density based on ordered distances. Biometrics 38, "
    "243–248.",
    "Persson 1964": "Persson, O. (1964). Distance methods: the use of distance measurements in the "
    "estimation of seedling density and open space frequency. Studia Forestalia Suecica 15.",
    "Picard and others 2005": "Picard, N., Kouyaté, A. M. and Dessard, H. (2005). Tree density "
    "estimations using a distance method in Mali savanna. Forest Science 51, 7–18.",
    "Pollard 1971": "Pollard, J. H. (1971). On distance estimators of density in randomly "
    "distributed forests. Biometrics 27, 991–1002.",
    "Sainsbury-Dale and others 2024": "Sainsbury-Dale, M., Zammit-Mangion, A. and Huser, R. "
    "(2024). Likelihood-free parameter estimation with neural Bayes estimators. The American "
    "Statistician 78, 1–14.",
    "Shen 2020": "Shen, G., Wang, X. and He, F. (2020). Distance-based methods for estimating "
    "density of nonrandomly distributed populations. Ecology 101(10), e03143. "
    "doi:10.1002/ecy.3143",
    "Thompson 1956": "Thompson, H. R. (1956). Distribution of distance to nth neighbour in a "
    "population of randomly distributed individuals. Ecology 37, 391–394.",
    "Warde and Petranka 1981": "Warde, W. and Petranka, J. W. (1981). A correction factor table "
    "for missing point-center quarter data. Ecology 62, 491–494.",
    "Zou and Donner 2008": "Zou, G. Y. and Donner, A. (2008). Construction of confidence limits "
    "about effect measures: a general approach. Statistics in Medicine 27, 1693–1702.",
}

# Estimators that the first work of their source does not tell apart from others.
_TITLES = {
    "cottam-exact": "Morisita 1957, mean distance",
    "morisita1": "Morisita 1957, first estimator",
    "morisita2": "Morisita 1957",
    "morisita-ktree": "Morisita 1957, k-tree",
    "poisson-mle": "Huang 2026, Poisson",
    "nbd-mle": "Huang 2026, negative binomial",
    "nbd-counts": "stemmap, negative binomial of counts",
    "nbd-rings": "stemmap, negative binomial in rings",
    "calibrated": "stemmap, calibrated",
    "adaptive": "stemmap, adaptive k-tree",
    "pollard-tree": "Pollard 1971, from trees",
    "angle": "Pollard 1971, angle order",
    "shen-tree": "Shen 2020, from trees",
    "composite": "Shen 2020, composite",
    "diggle-geometric": "Diggle 1975, geometric mean",
    "diggle-arithmetic": "Diggle 1975, arithmetic mean",
    "persson-exact": "Persson 1964, exact constant",
    "byth-exact": "Byth 1982, exact constant",
    "kleinn": "Kleinn and Vilčko 2006, mean distances",
    "orbit": "Magnussen 2008, orbit",
    "gampoi": "Magnussen 2008, gamma-Poisson",
    "gampoi-moments": "Magnussen 2008, gamma-Poisson by moments",
    "gampoi-truncated": "Magnussen 2008, truncated gamma-Poisson",
    "fixed-area": "Count in fixed plots",
    "clayton5": "Clayton and Cox 1986, estimator 5",
    "clayton6": "Clayton and Cox 1986, estimator 6",
    "clayton7": "Clayton and Cox 1986, estimator 7",
    "batcheler-best": "Batcheler 1975, best limit",
}


def estimator_title(name: str) -> str:
    """What a reader calls an estimator: its authors and year. A user's own keeps its name.

    >>> estimator_title("cottam"), estimator_title("morisita2"), estimator_title("mine")
    ('Cottam and Curtis 1956', 'Morisita 1957', 'mine')
    """
    if name not in CATALOGUE:
        return name
    return _TITLES.get(name) or CATALOGUE[name].source.split(";")[0] or name


def citation(key: str) -> str:
    """As a journal has it in the text.

    >>> citation("Shen 2020"), citation("Patil and others 1982"), citation("Fay and Feuer 1997")
    ('Shen et al. 2020', 'Patil et al. 1982', 'Fay and Feuer 1997')
    """
    authors, _, year = key.rpartition(" ")
    has_many = "., " in PAPERS.get(key, "").partition(" (")[0]
    return f"{authors.removesuffix(' and others')} et al. {year}" if has_many else key


def papers_behind(texts: Iterable[str]) -> list[str]:
    """The full references of the works that these texts cite, with the year in brackets or not."""
    cited = " ".join(texts).replace("(", "")
    return [
        reference for key, reference in PAPERS.items() if key in cited or citation(key) in cited
    ]
