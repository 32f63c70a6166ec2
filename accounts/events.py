"""What can happen to accounts, their credentials and their scopes."""

from accounts.database.events import Event, Readers, Topic


def _of_account(name: str, sentence: str, *outdates: Topic) -> Event:
    return Event(name, sentence, ("account",), Readers.ADMINS, outdates)


def _of_scope(name: str, sentence: str, *outdates: Topic) -> Event:
    return Event(name, sentence, ("scope",), Readers.MEMBERS, outdates)


def _of_member(name: str, sentence: str) -> Event:
    return Event(name, sentence, ("account", "scope"), Readers.MEMBERS, (Topic.ACCOUNT,))


def _of_applicant(name: str, sentence: str) -> Event:
    return Event(name, sentence, ("scope",), Readers.ADMINS, outdates=())


def _of_registry(name: str, sentence: str, *outdates: Topic) -> Event:
    return Event(name, sentence, (), Readers.ADMINS, outdates)


USER_CREATE = _of_account("user.create", "The account {subject} was made")
USER_SUSPEND = _of_account("user.suspend", "{subject} was suspended", Topic.ACCOUNT)
USER_REINSTATE = _of_account("user.reinstate", "{subject} was reinstated", Topic.ACCOUNT)
USER_RIGHTS = _of_account(
    "user.rights", "In the admin, {subject} gained {gained} and lost {lost}", Topic.ACCOUNT
)
INVITATION_SEND = _of_registry("invitation.send", "An invitation was made for {subject}")
GROUP_SET = _of_registry("group.set", "The admin group {subject} gained {gained} and lost {lost}")
GROUP_DELETE = _of_registry("group.delete", "The admin group {subject} was deleted")

# Whether an account has a password decides whether it must use single sign-on.
PASSWORD_SET = _of_account("password.set", "{subject} set a password", Topic.ACCOUNT)
PASSWORD_CHANGE = _of_account("password.change", "{subject} changed their password")
PASSWORD_RESET = _of_account("password.reset", "{subject} reset their password", Topic.ACCOUNT)
EMAIL_ADD = _of_account("email.add", "{subject} added an email address")
EMAIL_VERIFY = _of_account("email.verify", "{subject} verified an email address")
EMAIL_CHANGE = _of_account("email.change", "{subject} changed their email address")
EMAIL_REMOVE = _of_account("email.remove", "{subject} removed an email address")
TWO_FACTOR_ADD = _of_account("two_factor.add", "{subject} added a second factor")
TWO_FACTOR_REMOVE = _of_account("two_factor.remove", "{subject} removed a second factor")
TWO_FACTOR_RESET = _of_account("two_factor.reset", "{subject} made new recovery codes")
TWO_FACTOR_CLEAR = _of_account("two_factor.clear", "The second factors of {subject} were removed")
SSO_CONNECT = _of_account("sso.connect", "{subject} connected single sign-on", Topic.ACCOUNT)
SSO_DISCONNECT = _of_account("sso.disconnect", "{subject} disconnected single sign-on")
SSO_UNLINK = _of_account("sso.unlink", "The single sign-on of {subject} was unlinked")
SSO_MOVE = _of_registry("sso.move", "{count} sign-ons were moved from {subject} to {to}")
SSO_GROUPS = _of_account(
    "sso.groups",
    "At the provider, {subject} joined {joined} and left {left}",
    Topic.ACCOUNT,
)
EMAIL_SET = _of_account("email.set", "The address of {subject} was set to {address}")
EMAIL_RELEASE = _of_account("email.release", "{subject} no longer has the address {address}")

# A new credential outdates nothing, since the refusal of a credential is never cached.
TOKEN_CREATE = _of_account("token.create", "The token {subject} was made")
TOKEN_REVOKE = _of_account("token.revoke", "The token {subject} was revoked", Topic.ACCOUNT)
LOGIN_APPROVE = _of_account("login.approve", "A login from {subject} was approved")
LOGIN_DENY = _of_account("login.deny", "A login from {subject} was denied")
LOGIN_BEGIN = _of_account("login.begin", "A login began: {subject}")
LOGIN_END = _of_account("login.end", "A login ended: {subject}", Topic.ACCOUNT)
KEY_REGISTER = _of_account("key.register", "The key {subject} was registered")
KEY_REVOKE = _of_account("key.revoke", "The key {subject} was revoked")
CREDENTIALS_END = _of_registry("credentials.end", "The operator ended {subject}", Topic.EVERYTHING)

SCOPE_CLAIM = _of_member("scope.claim", "{subject} was claimed")
SCOPE_RESERVE = _of_scope("scope.reserve", "{subject} was reserved")
SCOPE_SET = _of_scope("scope.set", "{subject} was set to private only: {private_only}")
SCOPE_BROWSER = _of_scope("scope.browser", "Publishing to {subject} in a browser was turned {to}")
SCOPE_QUOTA = _of_scope("scope.quota", "The quota of {subject} was set")
SCOPE_VERIFY = _of_scope(
    "scope.verify", "{subject} was verified as {domain}", Topic.SCOPE, Topic.LISTS
)
SCOPE_UNVERIFY = _of_scope(
    "scope.unverify", "{subject} is no longer verified", Topic.SCOPE, Topic.LISTS
)
SCOPE_TRANSFER = _of_scope("scope.transfer", "{subject} was given to {to}", Topic.ALL_CREDENTIALS)
SCOPE_IMPORT = Event(
    "scope.import",
    "{subject} was imported for {owner}",
    keys=("scope", "account"),
    readers=Readers.MEMBERS,
    outdates=(Topic.ACCOUNT, Topic.SCOPE, Topic.LISTS),
)
MEMBER_SET = _of_member("member.set", "{subject} was given the role of {role}")
MEMBER_REMOVE = _of_member("member.remove", "{subject} is no longer a member")
GROUP_ROLE_SET = _of_scope(
    "group_role.set", "The role of {role} was given to {subject}", Topic.ALL_CREDENTIALS
)
GROUP_ROLE_REMOVE = _of_scope(
    "group_role.remove", "The role of {subject} was taken away", Topic.ALL_CREDENTIALS
)
# These name people who are no members, so the scope's readers do not see them.
MEMBER_INVITE = _of_applicant("member.invite", "{subject} was invited as {role}")
MEMBER_UNINVITE = _of_applicant("member.uninvite", "The invitation of {subject} was withdrawn")
ACCESS_REQUEST = _of_applicant("access.request", "{subject} asked for access")
ACCESS_DECLINE = _of_applicant("access.decline", "The request of {subject} was declined")
SIGNER_ADD = _of_scope("signer.add", "{subject} may now sign")
SIGNER_REMOVE = _of_scope("signer.remove", "{subject} was taken off the list of signers")
PUBLISHER_ADD = _of_scope("publisher.add", "{subject} is now a trusted publisher")
PUBLISHER_PIN = _of_scope("publisher.pin", "{subject} was pinned to the owner {owner_id}")
PUBLISHER_EXCHANGE = _of_scope("publisher.exchange", "A CI job was given the token {subject}")
# Its jobs' tokens end with it, and they belong to whoever had added it at the time.
PUBLISHER_REMOVE = _of_scope(
    "publisher.remove", "{subject} is no longer a trusted publisher", Topic.ALL_CREDENTIALS
)
WEBHOOK_ADD = _of_scope("webhook.add", "Events now go to {subject}")
WEBHOOK_REMOVE = _of_scope("webhook.remove", "Events no longer go to {subject}")
