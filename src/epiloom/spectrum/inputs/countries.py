"""Countries by their UN code. A PJNZ file stores the code alone."""

# Where Spectrum's name is not the one in ISO 3166.
_SPECTRUM_NAMES = {
    68: "Bolivia",
    132: "Cape Verde",
    158: "China Taiwan Province",
    180: "Democratic Republic of the Congo",
    203: "Czech Republic",
    275: "Occupied Palestinian Territory",
    344: "China Hong Kong SAR",
    364: "Iran (Islamic Republic of)",
    408: "Dem. People's Republic of Korea",
    410: "Republic of Korea",
    434: "Libyan Arab Jamahiriya",
    446: "China Macao SAR",
    498: "Republic of Moldova",
    531: "Curacao",
    583: "Micronesia (Fed. States of)",
    678: "São Tomé and Príncipe",
    748: "Swaziland",
    792: "Turkey",
    807: "TFYR Macedonia",
    830: "Channel Islands",
    834: "United Republic of Tanzania",
    840: "United States of America",
    850: "United States Virgin Islands",
    862: "Venezuela",
    5733: "Sample country",
}


def country(code: int) -> tuple[str | None, str | None]:
    """The name and the three-letter code, each None if the number has none."""
    import pycountry

    found = pycountry.countries.get(numeric=str(code).zfill(3))
    return _SPECTRUM_NAMES.get(code, found.name if found else None), found.alpha_3 if found else None
