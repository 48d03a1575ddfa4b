"""`bandwatch convert`"""

import sys

from bandwatch.cli.input_files import InputFiles, file_command
from bandwatch.records.batch import check_batch
from bandwatch.records.wire import encode


@file_command
def convert(files: InputFiles) -> None:
    """Print the input records that files are read as, in JSON Lines."""
    for chunk in files.chunks():
        rejections = check_batch(chunk.records).rejections
        files.reject(chunk, rejections)
        refused = {position for position, _ in rejections}
        valid = (record for position, record in enumerate(chunk.records) if position not in refused)
        sys.stdout.buffer.write(b"".join(encode(record) + b"\n" for record in valid))
        sys.stdout.flush()
    files.finish("converted")
