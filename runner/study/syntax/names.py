"""Names of cases and projects, which become folder names in the results."""

from urllib.parse import quote

from runner.study.syntax.value import Value

# File systems allow 255 bytes, and a Korean letter takes 9 once it is percent-encoded.
MAX_ENCODED = 255 - len("project=all-but-")


def partition_name(stated: Value) -> str:
    name = stated.name()
    if len(quote(name, safe="")) > MAX_ENCODED:
        raise stated.error(
            f"the name '{name[:20]}...' is too long for a folder: "
            f"the limit is {MAX_ENCODED} plain letters, or {MAX_ENCODED // 9} Korean ones"
        )
    # Parquet readers take these folder names for a missing value.
    if name.upper() in ("NULL", "__HIVE_DEFAULT_PARTITION__"):
        raise stated.error(f"'{name}' would be read as no name: choose another")
    return name
