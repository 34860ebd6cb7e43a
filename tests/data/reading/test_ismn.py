"""Simulated downloads in the two layouts of the International Soil Moisture Network."""

import shutil

import pytest

import hlr_explorer as hx
from hlr_explorer.series.python import open_field


def download(folder, is_ceop):
    """Three stations with two depths and a thermometer. The second hour of each is doubtful."""
    for number, name in enumerate(["North", "Mid-2", "South"]):
        (station := folder / "NET" / name).mkdir(parents=True)
        for code, top, bottom in (("sm", 0.0, 0.05), ("sm", 0.2, 0.2), ("ts", 0.05, 0.05)):
            where = f"NET NET {name} {48 + number:.5f} {11 - number**2:.5f} 500.00 {top} {bottom}"
            lines = [] if is_ceop else [f"{where} Some-Probe"]
            for hour, flag in enumerate(["G", "D03,D05", "G", "G"]):
                when, value = f"2019/03/01 {hour:02}:00", (code == "ts") * 9 + top + hour / 100
                start = f"{when} {when} {where}" if is_ceop else when
                lines.append(f"{start}   {value + number / 10:.4f} {flag} M")
            file = f"NET_NET_{name}_{code}_{top:.6f}_{bottom:.6f}_Some-Probe_20190301_20190302.stm"
            (station / file).write_bytes(("\n" if is_ceop else "\r").join(lines).encode())
    return folder


@pytest.mark.parametrize("is_ceop", [False, True])
@pytest.mark.parametrize("zipped", [False, True])
def test_a_download_opens_with_its_depths_and_flags(is_ceop, zipped, tmp_path):
    path = download(tmp_path / "download", is_ceop)
    path = shutil.make_archive(str(path), "zip", path) if zipped else path
    top = open_field(path, all_times=True)
    assert (top.places.x.tolist(), top.places.y.tolist()) == ([11, 10, 7], [48, 49, 50])
    assert top.coverage.tolist() == [1, 0, 1, 1]
    assert top.field(2).values == pytest.approx([0.02, 0.12, 0.22])
    assert top.places.units == "m3 m-3"
    assert any("Left out 3 readings" in notice for notice in top.notices)

    deep = open_field(path, all_times=True, select={"depth": 0.2}, where="flag != M")
    assert deep.field(1).values == pytest.approx([0.21, 0.31, 0.41])
    assert open_field(path, all_times=True, variable="soil_temperature").values.min() == 9.05
    with pytest.raises(hx.InputError, match=r"No sensor is at a depth of 1 m.*0\.05, 0\.2"):
        open_field(path, all_times=True, select={"depth": 1})
