import static java.nio.charset.StandardCharsets.UTF_8;

import java.net.URI;
import java.security.GeneralSecurityException;
import java.security.MessageDigest;
import java.util.*;
import java.util.stream.Collectors;
import javax.crypto.Mac;
import javax.crypto.spec.SecretKeySpec;
import javax.security.auth.callback.Callback;
import javax.security.auth.login.AppConfigurationEntry;
import org.apache.kafka.common.security.auth.AuthenticateCallbackHandler;
import org.apache.kafka.common.security.oauthbearer.OAuthBearerValidatorCallback;
import org.apache.kafka.common.security.oauthbearer.internals.secured.BasicOAuthBearerToken;

/** Takes a token that is a URL for kafka-cluster:Connect in us-east-1, signed by AWS Signature Version 4 with SECRET. */
public class IamValidator implements AuthenticateCallbackHandler {
    private static final String SECRET = "aws-secret";

    @Override
    public void handle(Callback[] callbacks) {
        for (Callback callback : callbacks) {
            if (callback instanceof OAuthBearerValidatorCallback offer) {
                try {
                    long nowMs = System.currentTimeMillis();
                    String user = signer(offer.tokenValue());
                    offer.token(new BasicOAuthBearerToken(offer.tokenValue(), Set.of(), nowMs + 900_000, user, nowMs));
                } catch (GeneralSecurityException error) {
                    offer.error("invalid_token", null, null);
                }
            }
        }
    }

    private static String signer(String token) throws GeneralSecurityException {
        URI url = URI.create(new String(Base64.getUrlDecoder().decode(token), UTF_8));
        Map<String, String> query = new TreeMap<>();
        for (String pair : url.getRawQuery().split("&")) {
            query.put(pair.split("=")[0], pair.split("=")[1]);
        }
        String signature = query.remove("X-Amz-Signature");
        query.remove("User-Agent");
        query.put("Action", "kafka-cluster%3AConnect");
        String signed = query.entrySet().stream().map(Object::toString).collect(Collectors.joining("&"));
        String request = "GET\n/\n" + signed + "\nhost:kafka.us-east-1.amazonaws.com\n\nhost\n" + sha256("");
        String time = query.get("X-Amz-Date"), scope = time.substring(0, 8) + "/us-east-1/kafka-cluster/aws4_request";
        byte[] key = ("AWS4" + SECRET).getBytes(UTF_8);
        for (String part : scope.split("/")) {
            key = hmac(key, part);
        }
        byte[] expected = hmac(key, String.join("\n", "AWS4-HMAC-SHA256", time, scope, sha256(request)));
        if (!HexFormat.of().formatHex(expected).equals(signature)) {
            throw new GeneralSecurityException("wrong signature");
        }
        return query.get("X-Amz-Credential").split("%2F")[0];
    }

    private static String sha256(String text) throws GeneralSecurityException {
        return HexFormat.of().formatHex(MessageDigest.getInstance("SHA-256").digest(text.getBytes(UTF_8)));
    }

    private static byte[] hmac(byte[] key, String text) throws GeneralSecurityException {
        Mac mac = Mac.getInstance("HmacSHA256");
        mac.init(new SecretKeySpec(key, "HmacSHA256"));
        return mac.doFinal(text.getBytes(UTF_8));
    }

    @Override
    public void configure(Map<String, ?> settings, String mechanism, List<AppConfigurationEntry> entries) {}

    @Override
    public void close() {}
}
