import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.Set;
import javax.security.auth.callback.Callback;
import javax.security.auth.callback.UnsupportedCallbackException;
import javax.security.auth.login.AppConfigurationEntry;
import org.apache.kafka.common.security.auth.AuthenticateCallbackHandler;
import org.apache.kafka.common.security.oauthbearer.OAuthBearerToken;
import org.apache.kafka.common.security.oauthbearer.OAuthBearerValidatorCallback;

/** Stands in for MSK: notes each token in a file, and admits the keys that start with ALLOWED. */
public final class MskLogin implements AuthenticateCallbackHandler {
  private Path tokens;

  private record Token(
      String value, Set<String> scope, long lifetimeMs, String principalName, Long startTimeMs)
      implements OAuthBearerToken {}

  @Override
  public void configure(
      Map<String, ?> configs, String mechanism, List<AppConfigurationEntry> entries) {
    tokens = Path.of((String) entries.get(0).getOptions().get("tokens"));
  }

  @Override
  public void handle(Callback[] callbacks) throws IOException, UnsupportedCallbackException {
    for (Callback callback : callbacks) {
      if (!(callback instanceof OAuthBearerValidatorCallback validator)) {
        throw new UnsupportedCallbackException(callback);
      }
      String value = validator.tokenValue();
      Files.writeString(tokens, value + "\n", StandardOpenOption.APPEND);
      String url = new String(Base64.getUrlDecoder().decode(value), StandardCharsets.UTF_8);
      if (url.contains("X-Amz-Credential=ALLOWED")) {
        long now = System.currentTimeMillis();
        validator.token(new Token(value, Set.of(), now + 900_000, "admin", now));
      } else {
        validator.error("invalid_token", null, null);
      }
    }
  }

  @Override
  public void close() {}
}
