import java.util.Map;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** Limits such as managed services have, chosen by the topic's prefix. A refusal names no setting. */
public class TopicPolicy implements CreateTopicPolicy {
    private static final long DAY_MS = 86_400_000L;

    @Override
    public void validate(RequestMetadata request) {
        Map<String, String> settings = request.configs();
        long segmentBytes = Long.parseLong(settings.getOrDefault("segment.bytes", "104857600"));
        long retentionMs = Long.parseLong(settings.getOrDefault("retention.ms", "0"));
        boolean refused = switch (request.topic().split("\\.")[0]) {
            case "cloud" -> segmentBytes < 52_428_800 || settings.containsKey("min.cleanable.dirty.ratio");
            case "capped" -> retentionMs < 0 || retentionMs > 90 * DAY_MS;
            case "uncompacted" -> "compact".equals(settings.get("cleanup.policy"));
            default -> false;
        };
        if (refused) {
            throw new PolicyViolationException("not on this plan");
        }
    }

    @Override
    public void configure(Map<String, ?> settings) {}

    @Override
    public void close() {}
}
