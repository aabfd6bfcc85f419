"""The one place where typed values (JSON, Avro, frames, cells) become text."""

import datetime
import json
from collections.abc import Mapping
from decimal import Decimal

_LARGEST_WRITTEN_OUT = 40  # digits; beyond that an exponent is the only sensible spelling


def to_text(value: object) -> str | None:
    """The text that a CSV file would hold for `value`, or None if it is null, NaN or blank."""
    if isinstance(value, str):
        return value.strip() or None
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float | Decimal):
        return _number_text(Decimal(str(value)))
    if isinstance(value, datetime.datetime):
        midnight = value.time() == datetime.time()
        return (value.date() if midnight else value).isoformat()
    if isinstance(value, bytes):
        return to_text(value.decode(errors="backslashreplace"))
    if isinstance(value, list | tuple):
        return ", ".join(filter(None, map(to_text, value))) or None
    if isinstance(value, Mapping):
        return json.dumps(dict(value), ensure_ascii=False, default=str) if value else None
    if type(value).__module__ == "numpy":
        return _numpy_text(value)
    return to_text(str(value))


def _number_text(number: Decimal) -> str | None:
    if number.is_nan():
        return None
    if number.is_infinite() or abs(number.adjusted()) > _LARGEST_WRITTEN_OUT:
        return str(number)
    text = f"{number:f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def _numpy_text(value: object) -> str | None:
    import numpy as np

    if isinstance(value, np.floating):
        return _number_text(Decimal(str(value)))  # float() would turn a float32 0.1 into 0.1000...
    if isinstance(value, np.datetime64):
        return to_text(value.astype("datetime64[us]").item())
    if isinstance(value, np.ndarray | np.bool_):
        return to_text(value.tolist())
    return to_text(str(value))
