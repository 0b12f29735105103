"""Install stauwerk outside the checkout, from a built wheel and from a git URL, and run the demo with each.

The git URL gives what is committed. Both go into one new environment, so the dependencies are fetched once.
"""

import subprocess
import sys
import tempfile
import venv
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        venv.create(folder / "env", with_pip=True)
        scripts = folder / "env" / "bin"

        def pip(*arguments: str | Path) -> None:
            subprocess.run(
                [scripts / "pip", "--quiet", "--disable-pip-version-check", *arguments], check=True, cwd=folder
            )

        pip("wheel", "--no-deps", "--wheel-dir", folder, CHECKOUT)
        for kind, source in (("wheel", str(next(folder.glob("*.whl")))), ("git", f"git+{CHECKOUT.as_uri()}")):
            pip("install", "--constraint", CHECKOUT / "constraints.txt", source)
            subprocess.run([scripts / "stauwerk", "init", f"empty-{kind}"], check=True, cwd=folder, capture_output=True)
            demo = subprocess.run([scripts / "stauwerk", "demo", kind], cwd=folder, capture_output=True, text=True)
            if demo.returncode or not (folder / kind / "results" / "costs_daily.parquet").is_file():
                sys.exit(f"The demo failed after the install from {kind}:\n{demo.stdout}{demo.stderr}")
            # A run that cannot draw its report still publishes.
            if "<svg" not in (folder / kind / "results" / "report.html").read_text(encoding="utf-8"):
                sys.exit(f"The demo has no report after the install from {kind}:\n{demo.stderr}")
            plan = [scripts / "stauwerk", "assess", CHECKOUT / "config" / "scenario.toml"]
            subprocess.run(plan, check=True, cwd=folder, stdout=subprocess.DEVNULL)
            print(f"Installed from {kind}: the demo runs, with its report, and so does a work zone.")
            pip("uninstall", "--yes", "stauwerk")


if __name__ == "__main__":
    main()
