import jsonschema
import pytest
import yaml

from simrepro.config.load import bundled, dump, load
from simrepro.config.schema import json_schema


@pytest.mark.parametrize("name", bundled())
def test_bundled_configs_fit_the_schema(name):
    # Editors read YAML 1.2, where 20:5:40 is text. PyYAML reads it as one number.
    text = bundled()[name].read_text(encoding="utf-8").replace("20:5:40", '"20:5:40"')
    for source in (text, dump(load(name))):
        jsonschema.validate(yaml.safe_load(source), json_schema())


@pytest.mark.parametrize(
    "config", [{"system": {"layer": 3}}, {"sweep": {"layers": [0]}}, {"trials": "many"}, {"L": 1}]
)
def test_the_schema_catches_mistakes(config):
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(config, json_schema())
