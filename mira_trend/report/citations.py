"""The works that a note may cite, and the makers of the data that it may thank."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from mira_trend.report.latex import comment

# Key: how natbib names it, and its entry.
_WORKS = {
    "aerts2004": (
        "Aerts et al.(2004)",
        r"Aerts, M., Claeskens, G., \& Hart, J. D. 2004, Ann. Statist., 32, 2580",
    ),
    "bellm2019": ("Bellm et al.(2019)", "Bellm, E. C., et al. 2019, PASP, 131, 018002"),
    "benjamini1995": (
        r"Benjamini \& Hochberg(1995)",
        r"Benjamini, Y., \& Hochberg, Y. 1995, J. R. Stat. Soc. B, 57, 289",
    ),
    "besag1991": (r"Besag \& Clifford(1991)", r"Besag, J., \& Clifford, P. 1991, Biometrika, 78, 301"),
    "borucki2010": ("Borucki et al.(2010)", "Borucki, W. J., et al. 2010, Science, 327, 977"),
    "foremanmackey2013": ("Foreman-Mackey et al.(2013)", "Foreman-Mackey, D., et al. 2013, PASP, 125, 306"),
    "gaia2016": ("Gaia Collaboration(2016)", r"Gaia Collaboration 2016, A\&A, 595, A1"),
    "grindlay2012": ("Grindlay et al.(2012)", "Grindlay, J., et al. 2012, IAU Symp., 285, 29"),
    "irwin1952": ("Irwin(1952)", "Irwin, J. B. 1952, ApJ, 116, 211"),
    "kochanek2017": ("Kochanek et al.(2017)", "Kochanek, C. S., et al. 2017, PASP, 129, 104502"),
    "pojmanski2002": (r"Pojma\'nski(2002)", r"Pojma\'nski, G. 2002, Acta Astron., 52, 397"),
    "ricker2015": ("Ricker et al.(2015)", "Ricker, G. R., et al. 2015, JATIS, 1, 014003"),
    "schwarz1978": ("Schwarz(1978)", "Schwarz, G. 1978, Ann. Statist., 6, 461"),
    "tonry2018": ("Tonry et al.(2018)", "Tonry, J. L., et al. 2018, PASP, 130, 064505"),
    "udalski2003": ("Udalski(2003)", "Udalski, A. 2003, Acta Astron., 53, 291"),
    "dersimonian1986": (
        r"DerSimonian \& Laird(1986)",
        r"DerSimonian, R., \& Laird, N. 1986, Control. Clin. Trials, 7, 177",
    ),
    "gaia2023": ("Gaia Collaboration(2023)", r"Gaia Collaboration 2023, A\&A, 674, A1"),
    "howell2014": ("Howell et al.(2014)", "Howell, S. B., et al. 2014, PASP, 126, 398"),
    "kloppenborg2025": (
        "Kloppenborg(2025)",
        r"Kloppenborg, B. 2025, Observations from the AAVSO International Database, "
        r"\url{https://www.aavso.org}",
    ),
    "masci2019": ("Masci et al.(2019)", "Masci, F. J., et al. 2019, PASP, 131, 018003"),
}


class Maker(NamedTuple):
    """A survey or an archive: its name in a sentence, any words that it asks for, and advice to an author."""

    name: str
    works: str = ""
    required_words: str = ""
    advice: str = ""

    @property
    def cited(self) -> str:
        """Its name, with its references."""
        return rf"{self.name} \citep{{{self.works}}}" if self.works else self.name


# By the names that formats give their makers.
MAKERS = {
    "AAVSO": Maker(
        "the AAVSO International Database",
        "kloppenborg2025",
        "We acknowledge with thanks the variable star observations from the AAVSO International Database "
        "contributed by observers worldwide and used in this research.",
        "Give the AAVSO's reference the year of your download, and add \\facilities{AAVSO} for an AAS "
        "journal. Its terms, on co-authorship too, are at https://www.aavso.org/data-usage-guidelines",
    ),
    "VSOLJ": Maker(
        "the Variable Star Observers League in Japan",
        advice="The VSOLJ asks to be consulted if its data make up most of a paper. Its terms are at "
        "http://vsolj.cetus-net.org/riyoukitei.txt",
    ),
    "VSNET": Maker("the Variable Star Network", advice="Add the reference that VSNET asks for."),
    "ASAS-3": Maker("the All Sky Automated Survey", "pojmanski2002"),
    "ASAS-SN": Maker("ASAS-SN", "kochanek2017"),
    "ATLAS": Maker("ATLAS", "tonry2018"),
    "DASCH": Maker(
        "DASCH",
        "grindlay2012",
        advice="DASCH asks for its own acknowledgement, which is at https://dasch.cfa.harvard.edu/citing/",
    ),
    "Gaia": Maker(
        "Gaia",
        "gaia2016,gaia2023",
        r"This work has made use of data from the European Space Agency (ESA) mission \textit{Gaia} "
        r"(\url{https://www.cosmos.esa.int/gaia}), processed by the \textit{Gaia} Data Processing and "
        r"Analysis Consortium (DPAC, \url{https://www.cosmos.esa.int/web/gaia/dpac/consortium}). Funding for "
        r"the DPAC has been provided by national institutions, in particular the institutions participating "
        r"in the \textit{Gaia} Multilateral Agreement.",
        "The second Gaia reference is for DR3; change it for another release. See https://gea.esac.esa.int/"
        "archive/documentation/GDR3/Miscellaneous/sec_credit_and_citation_instructions/",
    ),
    "Kepler": Maker("Kepler", "borucki2010"),
    "K2": Maker("K2", "howell2014"),
    "OGLE": Maker("OGLE", "udalski2003"),
    "Rubin": Maker("the Vera C. Rubin Observatory"),
    "TESS": Maker("TESS", "ricker2015"),
    "ZTF": Maker(
        "the Zwicky Transient Facility",
        "bellm2019,masci2019",
        advice="ZTF asks for an acknowledgement whose grants and partners depend on the data release. Copy "
        "it from the notes of yours, by way of https://www.ztf.caltech.edu/ztf-public-releases.html",
    ),
}
_CITATION = re.compile(r"\\cite[pt](?:\[[^]]*\])*\{([\w,]+)\}")  # captures the keys


def acknowledgements(makers: Sequence[str]) -> str:
    """Thank those whose data were used, in their own words where they ask for that."""
    lines = []
    for maker in (MAKERS[name] for name in makers):
        lines.append(maker.required_words or f"This work uses data from {maker.name}.")
        if maker.advice:
            lines.append(comment(maker.advice))
    return "\n".join(lines)


def bibliography(text: str) -> str:
    """Return the entries that a text cites."""
    keys = {key for cited in _CITATION.findall(text) for key in cited.split(",")}
    if not keys:
        return ""
    lines = [r"\begin{thebibliography}{}"]
    for key in sorted(keys):
        short_name, entry = _WORKS[key]
        lines.append(rf"\bibitem[{{{short_name}}}]{{{key}}} {entry}")
    lines.append(r"\end{thebibliography}")
    return "\n".join(lines) + "\n"
