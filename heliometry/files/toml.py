"""Writing a campaign file."""

import json
from collections.abc import Mapping
from typing import Any

from heliometry.parameters.entries import strict


def toml_text(campaign: Mapping[str, Any]) -> str:
    """For plain keys, tables, and lists of tables, whose values JSON and TOML write alike."""

    def lines(table: Mapping[str, Any]) -> str:
        return "".join(f"{name} = {json.dumps(value, ensure_ascii=False)}\n" for name, value in table.items())

    data = strict(campaign)
    text = lines({name: value for name, value in data.items() if not isinstance(value, dict | list)})
    text += "".join(f"\n[{name}]\n{lines(value)}" for name, value in data.items() if isinstance(value, dict))
    return text + "".join(
        f"\n[[{name}]]\n{lines(one)}" for name, value in data.items() if isinstance(value, list) for one in value
    )
