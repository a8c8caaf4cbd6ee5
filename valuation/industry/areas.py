"""The therapeutic areas that a study may name, and each one's row in the published tables.

The sources divide medicine differently, so the match between an area and a row is our own. None
means that a source has no row for the area.
"""

import re
from typing import Any, NamedTuple

ALL_AREAS = "all"


class Area(NamedTuple):
    title: str  # as it reads within a sentence
    bio: str | None  # its row in BIO's success rates and durations
    sertkaya: str | None  # its row in both tables of costs
    wong: str | None  # its row in Wong, Siah and Lo's success rates
    aliases: tuple[str, ...] = ()


_CNS, _METABOLIC = "Central nervous system", "Metabolic and endocrinology"
AREAS = {
    ALL_AREAS: Area("all areas", "All", "All", "All", ("all-areas",)),
    "allergy": Area("allergy", "Allergy", None, None),
    "autoimmune": Area(
        "autoimmune disease",
        "Autoimmune",
        "Immunomodulation",
        "Autoimmune and inflammation",
        ("immunology", "immunomodulation", "inflammation"),
    ),
    "cardiovascular": Area(
        "cardiovascular disease",
        "Cardiovascular",
        "Cardiovascular",
        "Cardiovascular",
        ("cardiology",),
    ),
    "dermatology": Area("dermatology", None, "Dermatology", None),
    "endocrine": Area(
        "endocrine disease", "Endocrine", "Endocrine", _METABOLIC, ("endocrinology", "diabetes")
    ),
    "gastroenterology": Area(
        "gastroenterology", "Gastroenterology", "Gastrointestinal", None, ("gastrointestinal", "gi")
    ),
    "hematology": Area("hematology", "Hematology", "Hematology", None, ("haematology",)),
    "infectious-disease": Area(
        "infectious disease",
        "Infectious disease",
        "Anti-infective",
        "Infectious disease",
        ("infectious", "infectious-diseases", "anti-infective"),
    ),
    "metabolic": Area("metabolic disease", "Metabolic", None, _METABOLIC, ("metabolism",)),
    "neurology": Area("neurology", "Neurology", _CNS, _CNS, ("central-nervous-system", "cns")),
    "oncology": Area("oncology", "Oncology", "Oncology", "Oncology", ("cancer",)),
    "ophthalmology": Area("ophthalmology", "Ophthalmology", "Ophthalmology", "Ophthalmology"),
    "pain": Area(
        "pain", "Neurology", "Pain and anesthesia", _CNS, ("analgesia", "anesthesia", "anaesthesia")
    ),
    "psychiatry": Area("psychiatry", "Psychiatry", _CNS, _CNS, ("mental-health",)),
    "respiratory": Area(
        "respiratory disease", "Respiratory", "Respiratory", None, ("pulmonary", "pulmonology")
    ),
    "urology": Area("urology", "Urology", "Genitourinary", "Genitourinary", ("genitourinary",)),
    "other": Area("other areas", "Other", None, None),
    # These three cut across the areas above, and only their success rates are published.
    "rare-disease": Area(
        "rare disease", "Rare disease (not oncology)", None, None, ("rare", "orphan")
    ),
    "chronic-disease": Area(
        "common chronic disease", "Chronic high-prevalence", None, None, ("chronic",)
    ),
    "biomarker-selected": Area(
        "biomarker-selected patients", "Preselection biomarker", None, None, ("biomarker",)
    ),
}
_BY_ALIAS = {alias: name for name, area in AREAS.items() for alias in (name, *area.aliases)}


def area_named(text: Any) -> Any:
    """The area's own name, given that or an alias in any case. Anything else is left as it is."""
    if not isinstance(text, str):
        return text
    return _BY_ALIAS.get(re.sub(r"[\s_]+", "-", text.strip().lower()), text)
