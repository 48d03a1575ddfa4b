"""Telling a broker that refuses us from one that is away."""

import ssl

from aiokafka import errors

from bandwatch.kafka.client import HungUp, NotAtItsAddress

_RIGHTS = {
    errors.TopicAuthorizationFailedError: "a right to the topic",
    errors.GroupAuthorizationFailedError: "the right to read the consumer group",
    errors.TransactionalIdAuthorizationFailed: "the right to write with the transactional id",
    # An idempotent producer that may write to no topic is refused in this way.
    errors.ClusterAuthorizationFailedError: "the right to write to the topics",
}


class Obstacle(errors.KafkaError):  # type: ignore[misc]
    """Something that may pass, and so is retried as an absent broker is. The message names the cause."""


def refusal(error: BaseException | None) -> str | None:
    """What the broker did and what to do about it, if this error or a cause of it shows more than its absence."""
    if error is None:
        return None
    return refusal(error.__cause__) or _refusal(error)


def _refusal(error: BaseException) -> str | None:
    detail = str(error.args[0]) if error.args else ""
    if right := _RIGHTS.get(type(error)):
        named = ", ".join(sorted(error.args[0])) if error.args and isinstance(error.args[0], set) else detail
        return f"refuses this login {right} {named}".strip() + "; `bandwatch doctor` lists the rights that it lacks"
    match error:
        case Obstacle():
            return f"cannot be used yet: {detail}"
        case errors.SaslAuthenticationFailed():
            return f"refused the login ({detail}); check the SASL user name, password and mechanism, or the token"
        case errors.UnsupportedSaslMechanismError():
            return "does not offer this SASL mechanism; check --sasl-mechanism"
        case errors.IllegalSaslStateError():
            return "takes no SASL login on this port; leave out the SASL flags, or use its SASL port"
        case ssl.SSLCertVerificationError():
            return f"has an untrusted TLS certificate ({error.verify_message}); check --tls-ca-file and --broker"
        case ssl.SSLError():
            return f"refused the TLS handshake ({error.reason}); check --tls, --tls-cert-file and --tls-key-file"
        case errors.NotEnoughReplicasError() | errors.NotEnoughReplicasAfterAppendError():
            return "has too few replicas in sync to take writes; start the brokers that are down"
    return None


def suspicion(error: BaseException | None) -> str | None:
    """What else may be wrong, for an error that an absent broker can cause too."""
    if isinstance(error, NotAtItsAddress):
        return f"{error.args[0]}; if it is running, check its advertised.listeners"
    # A broker gives no reason when it meets the wrong protocol, and a proxy with no broker behind it does the same.
    if isinstance(error, HungUp):
        return "it closes the connection; if it is running, it wants other TLS or SASL flags, or a client certificate"
    return None
