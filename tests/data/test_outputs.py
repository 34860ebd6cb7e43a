import pytest

from hlr_explorer.data.outputs import require_apart
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError


def test_no_output_may_be_an_input_by_any_name_or_another_output(tmp_path):
    data, layer, link = (tmp_path / name for name in ("data.csv", "dem.nc", "link.json"))
    data.touch()
    layer.touch()
    link.hardlink_to(data)
    inputs = [Source.of(str(data), layer={"height": f"{layer}#z"}), None, "land"]
    for out in (data, layer, link):
        with pytest.raises(InputError, match="one of the inputs"):
            require_apart([None, out], inputs)
    with pytest.raises(InputError, match="two outputs"):
        require_apart([tmp_path / "new.csv", tmp_path / "." / "new.csv"], inputs)
    require_apart([tmp_path / "new.csv", tmp_path / "new.json"], inputs)
