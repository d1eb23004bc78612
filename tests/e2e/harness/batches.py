"""Reads the rnews batches that a feeder has written."""

import re
from collections.abc import Iterable
from pathlib import Path

from .articles import Article


def split_batch(batch: bytes) -> list[bytes]:
    """The articles of an rnews batch, whose byte counts must be exact."""
    texts = []
    while batch:
        line, _, batch = batch.partition(b"\n")
        header = re.fullmatch(rb"#! rnews (\d+)", line)
        assert header, f"{line!r} does not start an article"
        size = int(header[1])
        assert size <= len(batch)
        texts.append(batch[:size])
        batch = batch[size:]
    return texts


def batches_in(folder: Path) -> list[bytes]:
    """The finished batches, in order of name. An unfinished one has a name with a leading dot."""
    return [path.read_bytes() for path in sorted(folder.glob("[!.]*")) if path.is_file()]


def texts_in(folder: Path) -> list[bytes]:
    """The articles of all the finished batches, sorted, to compare with texts_of()."""
    return sorted(text for batch in batches_in(folder) for text in split_batch(batch))


def texts_of(articles: Iterable[Article]) -> list[bytes]:
    return sorted(article.text for article in articles)
