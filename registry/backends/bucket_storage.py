from datetime import datetime

from botocore.exceptions import ClientError
from storages.backends.s3 import S3Storage


class BucketStorage(S3Storage):  # type: ignore[misc]
    def get_modified_time(self, name: str) -> datetime:
        """A missing object raises what it does in the other methods, and in a folder."""
        try:
            return super().get_modified_time(name)  # type: ignore[no-any-return]
        except ClientError as error:
            if error.response["ResponseMetadata"]["HTTPStatusCode"] == 404:
                raise FileNotFoundError(name) from None
            raise
