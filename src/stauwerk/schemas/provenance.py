"""Where the numbers come from, and what to know before using them."""

from stauwerk.schemas.table import CorridorTable, Date, Instant, OptionalInt, Table, column, optional


class Runs(Table):
    """One row per run. The only table that depends on the clock."""

    run_id: int = column("Counts up from 1")
    started_at: Instant = column("Start")
    finished_at: Instant = optional("End; empty if the run was killed")
    status: str = column(
        "`done`; `incomplete` with refused files or failed steps; `failed`", isin=["done", "incomplete", "failed"]
    )
    message: str = optional("What went wrong")
    version: str = column("Version of stauwerk")
    format_version: int = column("Format of the warehouse")
    timezone: str = column("Zone of all days and hours in the results")
    simulated: bool = column("Whether the data is simulated")
    options: str = column("The corridors, days and what-if that were asked for, as JSON")
    settings: str = column("All settings with their defaults, and the rates, as JSON; without databases' URLs")
    stations_sha256: str = column("Hash of stations.csv")
    inputs_sha256: str = optional("Hash over the hashes of all stored files")
    files_read: OptionalInt = optional("Files that were new or changed", ge=0)
    days_computed: OptionalInt = optional("Days that were smoothed, summed over corridors", ge=0)
    data_arrived: str = optional("For each corridor, when a run last found new readings, as JSON")

    class Config:
        name = "runs"
        unique = ("run_id",)


class FileTable(Table):
    """A table whose rows are about the files of the inbox."""

    file: str = column("Path within the inbox")


class Files(FileTable):
    """What became of each file of the inbox. A file that was overwritten has a row for each content that is in use."""

    latest: bool = column("Whether this is the last content seen under this name")
    status: str = column(
        "`stored`, `refused`, `withdrawn`, or `metadata` for a list of stations",
        isin=["stored", "refused", "withdrawn", "metadata"],
    )
    format: str = column("The known format or the mapping that it was read by")
    rows_read: int = column("Rows that are not empty: `rows_stored` + `rows_rejected` + `rows_superseded`", ge=0)
    rows_stored: int = column("Rows with a reading that is in use", ge=0)
    rows_rejected: int = column("Rows listed in `rejected_rows`", ge=0)
    rows_superseded: int = column("Rows replaced by later ones for the same station, lane and time, or withdrawn", ge=0)
    rows_duplicate: int = column("Of those, the ones that a later row only repeats; the others were corrected", ge=0)
    readings: int = column("Readings that it brought: more than its rows, where lanes stand side by side", ge=0)
    readings_overwritten: int = column("Readings of the same file's content before that it took the place of", ge=0)
    values_rejected: int = column("Values listed in `rejected_values`", ge=0)
    first_time: Instant = optional("Start of its first reading")
    last_time: Instant = optional("Start of its last reading")
    interval_s: OptionalInt = optional("Its shortest interval; empty if it has too few times to tell", ge=20)
    longest_interval_s: OptionalInt = optional("Differs from that if its intervals are mixed", ge=20)
    late: bool = column("Whether a file with later times for one of its stations is at least an hour older")
    message: str = column("Why the file was refused, or what to know about it")
    sha256: str = optional("Hash of the file")
    content_sha256: str = optional("Hash of its unpacked content")

    class Config:
        name = "files"
        unique = ("file", "sha256")


class LineTable(FileTable):
    """A table whose rows are about single lines of the files."""

    line: int = column("Line in the file; in a workbook, Parquet or XML, the row, from 1", ge=1)
    reason: str = column("What is wrong")
    sha256: str = column("Hash of the file's content then, which tells versions of one file apart")


class RejectedRows(LineTable):
    """Input rows that were not stored."""

    content: str = column("The row's first 200 characters")
    rows: int = column(
        "1; or how many lines from this one on, for the other stations of a network, and past 10,000 in a file", ge=1
    )

    class Config:
        name = "rejected_rows"
        unique = ("file", "sha256", "line")


class RejectedValues(LineTable):
    """Values that were set aside as impossible, or flagged by the export. The rest of their row is stored."""

    station: str = column("Station, as in stations.csv")
    lane: OptionalInt = optional("Lane; empty for a whole carriageway", ge=0)
    column_name: str = column("The quantity, as in the native format")
    value: float = column("The value, in that unit")

    class Config:
        name = "rejected_values"
        unique = ("file", "sha256", "line", "station", "lane", "column_name")


class Notes(Table):
    """Why a figure is missing, what was assumed, and what limits it."""

    corridor: str = optional("Corridor; empty for the whole workspace")
    step: str = column("The step that wrote the note")
    station: str = optional("Station, if the note is about one")
    level: str = column("`warning` when a figure is missing or may mislead, else `info`", isin=["info", "warning"])
    message: str = column("The note, in English")
    code: str = column("Names the kind of note. Filter by this, since the words of `message` may change")

    class Config:
        name = "notes"
        unique = ("corridor", "step", "station", "message")


class Messages(Table):
    """The code and values behind each English text in the results, from which a report words it in its language."""

    message: str = column("The English text")
    code: str = column("The message's code")
    arguments: str = column("The message's values, as JSON")

    class Config:
        name = "messages"
        unique = ("message",)


class Corridors(CorridorTable):
    """Each corridor, with its period and its total."""

    stations: int = column("Number of stations", ge=1)
    length_km: float = column("From the first station to the last", ge=0)
    first_date: Date = optional("First day with any coverage")
    last_date: Date = optional("Last day with any coverage")
    last_reading: Instant = optional("Start of the latest reading")
    days: int = column("Days with any coverage", ge=0)
    loss_veh_h: float = optional("Measured loss on those days", ge=0)
    unsmoothed_loss_veh_h: float = optional("Its cross-check; see `measured_loss_daily`", ge=0)
    coverage: float = optional("Mean coverage of those days, 0 to 1", ge=0, le=1)
    reference_speed_kmh: float = optional("Reference speed for cars; empty while the days differ in it", gt=0)
    reference_source: str = column(
        "`setting`, `table 2-2`, `q-v diagram`, or `default` when no congestion was seen",
        isin=["setting", "table 2-2", "q-v diagram", "default"],
    )
    low_veh_h: float = optional("Low end of the range that holds the true loss with a probability of 80 %", ge=0)
    high_veh_h: float = optional("High end of that range", ge=0)
    v377_loss_veh_h: float = optional("The loss by the smoothing of V 377, which is mostly too low", ge=0)
    narrower_range: str = optional("What data would narrow the range; empty if no time was lost")

    class Config:
        name = "corridors"
        unique = ("corridor",)
