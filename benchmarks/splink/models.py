"""A Splink model for each set: its comparisons, blocking rules and training passes."""

from collections.abc import Callable
from typing import Any, NamedTuple

from benchmarks.splink.comparisons import (
    cosine,
    edits,
    equal,
    equal_by_frequency,
    exact,
    first_that_holds,
    given_name,
    long_text,
    name,
    rare_words,
    shared_words,
    similar,
    within,
)
from benchmarks.splink.words import trigrams, words


class Model(NamedTuple):
    """A rule is a list of columns or SQL expressions that must agree, joined by " & ".

    On a column whose name ends in `_rare`, any one shared word is agreement.
    """

    comparisons: list[Any]
    blocking: list[str]
    sure_matches: list[str]  # with `sure_recall`, these give the prior
    sure_recall: float
    training: list[str]  # one EM pass each
    random_pairs: int = 2_000_000  # for u
    weighed: tuple[tuple[str, Callable[[str], set[str]]], ...] = ()  # columns, and their parts


def _geco() -> Model:
    categories = ["age", "occup", *(f"extra{number}" for number in range(1, 7))]
    return Model(
        [edits("given_name", 1, 2, 3), edits("surname", 1, 2, 3), *map(exact, categories)],
        blocking=[],  # 800 records: every pair is compared
        sure_matches=["given_name & surname", "extra1 & extra2 & extra3 & extra4 & extra5"],
        sure_recall=0.6,
        training=["extra1 & extra2", "extra3 & extra4", "extra5 & extra6"],
    )


def _febrl() -> Model:
    return Model(
        [
            *map(name, ["given_name", "surname"]),
            *(long_text(column, 1, 3) for column in ["address_1", "address_2", "suburb"]),
            *(edits(column, 1, 2) for column in ["postcode", "date_of_birth", "soc_sec_id"]),
            *map(exact, ["street_number", "state"]),
        ],
        blocking=["given_name", "surname", "date_of_birth", "soc_sec_id", "postcode", "address_1"],
        sure_matches=["soc_sec_id", "given_name & surname & date_of_birth"],
        sure_recall=0.9,
        training=["date_of_birth", "soc_sec_id"],
    )


def _rldata() -> Model:
    return Model(
        [
            *(edits(column, 1, 2) for column in ["fname_c1", "lname_c1"]),
            *map(exact, ["fname_c2", "lname_c2", "by_", "bm", "bd"]),
        ],
        blocking=["fname_c1 & lname_c1", "by_ & bm", "by_ & bd", "bm & bd"],
        sure_matches=["fname_c1 & by_ & bm & bd", "lname_c1 & by_ & bm & bd"],
        sure_recall=0.6,
        training=["fname_c1 & lname_c1", "by_ & bm & bd"],
    )


def _historical() -> Model:
    only_years = "ends_with(dob_l, '01-01') AND ends_with(dob_r, '01-01')"
    born = first_that_holds(
        ["dob"],
        equal_by_frequency("dob"),
        f"{within('dob', 1)} AND NOT ({only_years})",
        within("dob", 1),
        within("dob", 2),
    )
    place = first_that_holds(
        ["postcode_fake", "birth_place"],
        equal("postcode_fake"),
        within("postcode_fake", 1),
        equal_by_frequency("birth_place"),
        "split_part(postcode_fake_l, ' ', 1) = split_part(postcode_fake_r, ' ', 1)",
    )
    return Model(
        [given_name("first_name"), name("surname"), born, place, exact("occupation")],
        blocking=[
            "surname",
            "dob",
            "postcode_fake",
            "birth_place",
            "first_name & left(dob, 3)",
            "left(first_name, 1) & left(dob, 4)",
            "left(first_name, 3) & left(surname, 4)",
            "left(first_name, 1) & left(postcode_fake, 4)",
        ],
        sure_matches=["first_name & surname & dob", "surname & postcode_fake"],
        sure_recall=0.6,
        training=["dob & surname", "postcode_fake", "first_name & surname & occupation"],
    )


def _dblp_acm() -> Model:
    ends = [f"{end}({column}, 4)" for end in ("left", "right") for column in ("title", "authors")]
    return Model(
        [
            shared_words("title", 0.8, 0.6, 0.4, or_equal=True),
            shared_words("authors", 0.9, 0.6, 0.3),
            exact("year"),
        ],
        blocking=[f"{part} & year" for part in (*ends, "substr(title, 12, 5)")],
        sure_matches=["title & year"],
        sure_recall=0.85,
        training=["substr(title, 1, 25)", "authors & year"],
        random_pairs=200_000,
    )


def _census() -> Model:
    number, street = equal("street_number"), within("street_name", 2)
    home = first_that_holds(
        ["street_name", "street_number"], f"{number} AND {street}", f"{number} OR {street}"
    )
    return Model(
        [
            *map(name, ["first_name", "last_name"]),
            long_text("date_of_birth", 1, 2),
            home,
            *map(exact, ["middle_initial", "sex", "race_ethnicity"]),
        ],
        blocking=[
            "date_of_birth",
            "first_name & last_name",
            "street_name & street_number & first_name",
            "street_number & last_name & middle_initial",
        ],
        sure_matches=["first_name & last_name & date_of_birth"],
        sure_recall=0.8,
        training=[
            "first_name & last_name & middle_initial",
            "date_of_birth & first_name",
            "date_of_birth & last_name",
        ],
    )


def _poland() -> Model:
    return Model(
        list(map(exact, ["gender", "yb", "mb", "db", "province", "educ"])),
        blocking=["yb & mb", "yb & db", "mb & db"],
        sure_matches=["gender & yb & mb & db & province"],
        sure_recall=0.95,
        training=["yb & mb & gender & province", "db & province & educ & gender", "yb & mb & db"],
    )


def _restaurants() -> Model:
    digits = "regexp_replace(phone{}, '\\D', '', 'g')"
    phone = f"{digits.format('_l')} = {digits.format('_r')}"
    return Model(
        [
            rare_words("name", 0.95, 0.7, 0.5, 0.3),
            # The restaurants of one hotel share both.
            first_that_holds(["phone", "addr_parts"], phone, cosine("addr", 0.6)),
        ],
        blocking=["name_rare", "addr_rare", digits.format("")],
        sure_matches=[digits.format("")],
        sure_recall=0.95,
        training=[digits.format(""), "name"],
        random_pairs=200_000,
        weighed=(("name", trigrams), ("addr", words)),
    )


def _chicago() -> Model:
    return Model(
        [
            rare_words("site_name", 0.9, 0.7, 0.5, 0.3),
            rare_words("address", 0.9, 0.7, 0.5, 0.3),
            *map(exact, ["zip", "phone"]),
        ],
        blocking=["site_name_rare", "address_rare", "phone"],
        sure_matches=["phone & left(address, 4)"],
        sure_recall=0.7,
        training=["phone", "address_rarest", "site_name"],
        random_pairs=200_000,
        weighed=(("site_name", trigrams), ("address", trigrams)),
    )


def _cora() -> Model:
    venues = ("book_title", "journal", "pages", "date")
    return Model(
        [
            rare_words("title", 0.9, 0.7, 0.5),
            rare_words("authors", 0.7, 0.4),
            *(rare_words(column, 0.7, 0.3) for column in venues),
            exact("volume"),
        ],
        blocking=["title_rare", "left(title, 12)"],
        sure_matches=["title"],
        sure_recall=0.7,
        training=["title", "authors"],
        random_pairs=200_000,
        weighed=(("title", trigrams), *((column, words) for column in ("authors", *venues))),
    )


def _products() -> Model:
    prices = [f"TRY_CAST(price_{side} AS DOUBLE)" for side in "lr"]
    gap = f"abs({prices[0]} - {prices[1]}) / greatest({', '.join(prices)})"
    return Model(
        [
            rare_words("name", 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2),
            rare_words("description", 0.3, 0.15),
            first_that_holds(["price"], f"{gap} <= 0.2", f"{gap} <= 0.5"),
        ],
        blocking=["name_rare", "left(name, 4)"],
        sure_matches=["name_rarest"],
        sure_recall=0.9,
        training=["name_rarest"],
        random_pairs=200_000,
        weighed=(("name", trigrams), ("description", words)),
    )


def _people() -> Model:
    """For speed: on a million records, narrow rules keep the pairs few."""
    return Model(
        [
            *map(name, ["given_name", "surname"]),
            long_text("birth_date", 1, 2),
            long_text("address", 2, 4),
            *map(exact, ["sex", "city", "occupation"]),
        ],
        blocking=[
            "given_name & surname",
            "birth_date & surname",
            "birth_date & given_name",
            "birth_date & city",
            "address",
            "surname & city & occupation",
            "birth_date & substr(address, 1, 4)",
        ],
        sure_matches=["given_name & surname & birth_date", "address & birth_date"],
        sure_recall=0.75,
        training=["given_name & surname", "birth_date & given_name", "birth_date & address"],
    )


def _people_thoroughly() -> Model:
    """For accuracy on the same records."""
    quick = _people()
    return quick._replace(
        comparisons=[given_name("given_name"), *quick.comparisons[1:]],
        blocking=[
            "birth_date",
            "address",
            "given_name & surname",
            "surname & left(address, 3)",
            "given_name & left(address, 5)",
            "surname & city & left(given_name, 1)",
        ],
    )


def _personal_and(*shared: Any) -> list[Any]:
    personal = [given_name("given_name"), long_text("birth_date", 1, 2)]
    return [*personal, *shared, *map(exact, ["sex", "occupation"])]


def _households() -> Model:
    family = first_that_holds(
        ["surname", "address"],
        f"{within('address', 2)} OR ({equal('city')} AND {similar('surname')})",
        equal_by_frequency("surname"),
        similar("surname"),
        equal("city"),
    )
    return Model(
        _personal_and(family),
        blocking=["birth_date", "surname", "address", "given_name & city"],
        sure_matches=["given_name & surname & birth_date", "given_name & address & birth_date"],
        sure_recall=0.6,
        training=[
            "given_name & surname",
            "birth_date & given_name",
            "birth_date & surname & occupation",
        ],
    )


def _addresses() -> Model:
    return Model(
        _personal_and(long_text("address", 2, 4)),
        blocking=["birth_date", "address", "given_name"],
        sure_matches=["given_name & birth_date", "given_name & address"],
        sure_recall=0.75,
        training=["birth_date & given_name", "given_name & address", "birth_date & occupation"],
    )


def _towns() -> Model:
    home = first_that_holds(
        ["address", "postcode", "city"],
        within("address", 2),
        *map(equal_by_frequency, ["postcode", "city"]),
    )
    return _people()._replace(
        comparisons=_personal_and(name("surname"), home), blocking=_households().blocking
    )


def _contacts() -> Model:
    domain = "split_part(email_l, '@', 2) = split_part(email_r, '@', 2)"
    work = first_that_holds(
        ["company", "office_phone", "email"],
        equal("email"),
        within("email", 1),
        f"{equal('office_phone')} OR {within('company', 2)} OR {domain}",
        equal("office_city"),
    )
    return Model(
        [given_name("given_name"), name("surname"), work],
        blocking=["surname", "given_name", "email", "company", "office_phone"],
        sure_matches=["email", "given_name & surname & company"],
        sure_recall=0.8,
        training=["given_name & surname", "email"],
    )


MODELS: dict[str, Callable[[], Model]] = {
    "geco_30over_3err": _geco,
    "febrl3": _febrl,
    "rldata10000": _rldata,
    "historical_50k": _historical,
    "dblp_acm": _dblp_acm,
    "pp_census": _census,
    "poland_sds": _poland,
    "fodors_zagat": _restaurants,
    "chicago_ece": _chicago,
    "cora": _cora,
    "abt_buy": _products,
    "people": _people,
    "people_thoroughly": _people_thoroughly,
    "households": _households,
    "addresses": _addresses,
    "towns": _towns,
    "contacts": _contacts,
}
