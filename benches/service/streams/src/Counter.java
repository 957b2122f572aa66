import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import org.apache.kafka.streams.KeyValue;
import org.apache.kafka.streams.processor.PunctuationType;
import org.apache.kafka.streams.processor.api.Processor;
import org.apache.kafka.streams.processor.api.ProcessorContext;
import org.apache.kafka.streams.processor.api.Record;
import org.apache.kafka.streams.state.KeyValueIterator;
import org.apache.kafka.streams.state.KeyValueStore;

/**
 * A reservoir for each key. The store gets only what changes, one held edge or the two counts, so
 * that state commits with the offsets. The adjacency is an index on the heap.
 */
final class Counter implements Processor<String, byte[], String, String> {
  static final String STORE = "reservoirs";
  private static final JsonFactory JSON = new JsonFactory();
  private final int capacity;
  private final Map<String, Reservoir> graphs = new HashMap<>();
  private KeyValueStore<String, byte[]> store;

  Counter(int capacity) {
    this.capacity = capacity;
  }

  @Override
  public void init(ProcessorContext<String, String> context) {
    store = context.getStateStore(STORE);
    try (KeyValueIterator<String, byte[]> all = store.all()) {
      all.forEachRemaining(this::restore);
    }
    context.schedule(
        Duration.ofSeconds(5), PunctuationType.WALL_CLOCK_TIME, now -> publish(context, now));
  }

  private void restore(KeyValue<String, byte[]> entry) {
    int slash = entry.key.indexOf('/');
    Reservoir reservoir = reservoir(entry.key.substring(slash + 1));
    ByteBuffer value = ByteBuffer.wrap(entry.value);
    if (slash == 0) {
      reservoir.records = value.getLong();
      reservoir.triangles = Double.longBitsToDouble(value.getLong());
    } else {
      reservoir.hold(Integer.parseInt(entry.key, 0, slash, 10), value.getLong(), value.getLong());
    }
  }

  @Override
  public void process(Record<String, byte[]> record) {
    long source = 0;
    long target = 0;
    try (JsonParser parser = JSON.createParser(record.value())) {
      parser.nextToken();
      while (parser.nextToken() == JsonToken.FIELD_NAME) {
        String field = parser.currentName();
        parser.nextToken();
        switch (field) {
          case "src" -> source = hash(parser);
          case "dst" -> target = hash(parser);
          default -> parser.skipChildren();
        }
      }
    } catch (IOException error) {
      throw new UncheckedIOException(error);
    }
    Reservoir reservoir = reservoir(record.key());
    int place = source == target ? -1 : reservoir.add(source, target);
    if (place >= 0) {
      store.put(place + "/" + record.key(), pair(source, target));
    }
    store.put(
        "/" + record.key(), pair(reservoir.records, Double.doubleToLongBits(reservoir.triangles)));
  }

  private void publish(ProcessorContext<String, String> context, long now) {
    for (Map.Entry<String, Reservoir> graph : graphs.entrySet()) {
      Reservoir it = graph.getValue();
      if (it.unpublished) {
        it.unpublished = false;
        String json = "{\"records\":" + it.records + ",\"triangles\":" + it.triangles + "}";
        context.forward(new Record<>(graph.getKey(), json, now));
      }
    }
  }

  private Reservoir reservoir(String graph) {
    return graphs.computeIfAbsent(graph, name -> new Reservoir(capacity));
  }

  private static byte[] pair(long first, long second) {
    return ByteBuffer.allocate(16).putLong(first).putLong(second).array();
  }

  /** FNV-1a, over the parser's own buffer. */
  private static long hash(JsonParser parser) throws IOException {
    char[] text = parser.getTextCharacters();
    long hash = 0xcbf29ce484222325L;
    for (int at = parser.getTextOffset(), end = at + parser.getTextLength(); at < end; at++) {
      hash = (hash ^ text[at]) * 0x100000001b3L;
    }
    return hash;
  }
}
