"""Prints the token that AWS's own signer makes for a region at a moment, from the credentials in the environment."""

import sys

from aws_msk_iam_sasl_signer import MSKAuthTokenProvider
from freezegun import freeze_time

region, moment = sys.argv[1:]
with freeze_time(moment):
    print(MSKAuthTokenProvider.generate_auth_token(region)[0])
