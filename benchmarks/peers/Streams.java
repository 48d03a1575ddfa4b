import com.fasterxml.jackson.annotation.JsonIgnoreProperties;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.*;
import org.apache.kafka.common.serialization.*;
import org.apache.kafka.streams.*;
import org.apache.kafka.streams.kstream.*;
import org.apache.kafka.streams.processor.api.*;
import org.apache.kafka.streams.state.*;

/** BROKER PREFIX FOLDER. rule.py on Kafka Streams: one thread, cached RocksDB with its changelog, at least once. */
public class Streams {
  static final ObjectMapper JSON = new ObjectMapper();
  static final Map<String, String> TOPICS =
      Map.of("interval", "intervals", "deviation", "deviations", "hour", "assessments");

  @JsonIgnoreProperties(ignoreUnknown = true)
  public record Input(String type, String interval_start, Double target_mw, Double mw) {}

  public static class State {
    public Map<String, Double> targets = new HashMap<>(), readings = new HashMap<>();
    public Double previousMw;
    public int run;
  }

  static List<Map<String, Object>> evaluate(State state, String name, Input input) {
    String start = input.interval_start();
    if (input.type().equals("instruction")) state.targets.put(start, input.target_mw());
    else state.readings.put(start, input.mw());
    if (!state.targets.containsKey(start) || !state.readings.containsKey(start)) return List.of();
    double target = state.targets.remove(start), output = state.readings.remove(start);
    double base = (target + (state.previousMw == null ? target : state.previousMw)) / 2;
    double width = Math.min(Math.max(0.08 * Math.abs(base), 6), 30);
    double lower = Math.max(base - width, 0), upper = base + width;
    String verdict = output > upper ? "excessive" : output < lower ? "deficient" : "in_band";
    int run = verdict.equals("in_band") ? 0 : start.startsWith("00", 14) ? 1 : state.run + 1;
    state.previousMw = target;
    state.run = run;

    List<Map<String, Object>> results = new ArrayList<>();
    results.add(Map.of("type", "interval", "resource_id", name, "interval_start", start, "run_length", run,
        "state", verdict, "output_mw", output, "base_mw", base, "lower_mw", lower, "upper_mw", upper));
    if (run > 0)
      results.add(Map.of("type", "deviation", "resource_id", name, "interval_start", start, "run_length", run,
          "direction", verdict, "deviation_mw", Math.max(output - upper, lower - output)));
    if (run == 4)
      results.add(Map.of("type", "hour", "resource_id", name, "hour_start", start.substring(0, 13) + ":00:00Z",
          "triggered", true));
    return results;
  }

  static class Watch extends ContextualFixedKeyProcessor<String, Input, Map<String, Object>> {
    KeyValueStore<String, State> states;

    @Override
    public void process(FixedKeyRecord<String, Input> record) {
      if (states == null) states = context().getStateStore("states");
      State state = Objects.requireNonNullElseGet(states.get(record.key()), State::new);
      var results = evaluate(state, record.key(), record.value());
      states.put(record.key(), state);
      for (var result : results) context().forward(record.withValue(result));
    }
  }

  @SuppressWarnings("unchecked")
  static <T> Serde<T> json(Class<? super T> type) {
    Serializer<T> write = (topic, value) -> {
      try { return JSON.writeValueAsBytes(value); } catch (IOException error) { throw new UncheckedIOException(error); }
    };
    Deserializer<T> read = (topic, bytes) -> {
      try { return bytes == null ? null : (T) JSON.readValue(bytes, type); }
      catch (IOException error) { throw new UncheckedIOException(error); }
    };
    return Serdes.serdeFrom(write, read);
  }

  public static void main(String[] arguments) {
    String prefix = arguments[1];
    var builder = new StreamsBuilder();
    builder.addStateStore(Stores.keyValueStoreBuilder(
        Stores.persistentKeyValueStore("states"), Serdes.String(), json(State.class)).withCachingEnabled());
    builder.stream(List.of(prefix + ".instructions", prefix + ".telemetry"), Consumed.with(Serdes.String(), json(Input.class)))
        .processValues(Watch::new, "states")
        .to((name, result, context) -> prefix + "." + TOPICS.get(result.get("type")),
            Produced.with(Serdes.String(), Streams.<Map<String, Object>>json(Map.class)));
    var settings = new Properties();
    settings.putAll(Map.of("application.id", prefix, "bootstrap.servers", arguments[0], "state.dir", arguments[2],
        "producer.compression.type", "lz4", "producer.linger.ms", 10, "producer.batch.size", 256 << 10,
        "statestore.cache.max.bytes", 128 << 20));
    new KafkaStreams(builder.build(), settings).start();
  }
}
