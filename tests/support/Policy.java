import java.util.Map;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** What a managed service might demand, here only of topics whose names start with "strict". */
public final class Policy implements CreateTopicPolicy {
  @Override
  public void validate(RequestMetadata request) {
    boolean isAllowed =
        Short.valueOf((short) 2).equals(request.replicationFactor())
            && !request.configs().containsKey("segment.ms");
    if (request.topic().startsWith("strict") && !isAllowed) {
      throw new PolicyViolationException("a topic has two replicas, and no segment.ms");
    }
  }

  @Override
  public void configure(Map<String, ?> configs) {}

  @Override
  public void close() {}
}
