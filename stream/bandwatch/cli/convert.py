"""`bandwatch convert`"""

import sys

from bandwatch.cli.input_files import InputFiles, file_command
from bandwatch.cli.options import option
from bandwatch.cli.render.preview import Preview
from bandwatch.records.batch import check_batch
from bandwatch.records.wire import encode


@file_command
@option("--preview", is_flag=True, help="Show how each file was understood, in place of its records.")
def convert(files: InputFiles, preview: bool) -> None:
    """Print the input records that files are read as, in JSON Lines."""
    summary = Preview()
    for chunk in files.chunks():
        rejections = check_batch(chunk.records).rejections
        files.reject(chunk, rejections)
        refused = {position for position, _ in rejections}
        valid = (record for position, record in enumerate(chunk.records) if position not in refused)
        if preview:
            summary.add(valid)
        else:
            sys.stdout.buffer.write(b"".join(encode(record) + b"\n" for record in valid))
            sys.stdout.flush()
    if preview:
        summary.show(files.sources)
    files.finish("previewed" if preview else "converted")
