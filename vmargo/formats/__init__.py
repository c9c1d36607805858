"""From bytes as people save them to cells, sheets and settings, and back; on a disk or on S3."""
