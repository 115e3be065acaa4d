import json
import sys
from types import SimpleNamespace

import pytest
import yaml

from tierwise.cli.main import main


@pytest.fixture
def tierwise(monkeypatch, capsys, tmp_path):
    """Run the command in this process, with `objects` or `content` as the file input.yaml."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, objects=(), content=None):
        if objects or content is not None:
            (tmp_path / "input.yaml").write_bytes(
                yaml.safe_dump_all(objects).encode() if objects else content
            )
            arguments = (*arguments, "-f", "input.yaml")
        monkeypatch.setattr(sys, "argv", ["tierwise", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=ending.value.code, out=out, err=err, json=lambda: json.loads(out))

    return run
