import it.unimi.dsi.fastutil.longs.Long2ObjectOpenHashMap;
import it.unimi.dsi.fastutil.longs.LongIterator;
import it.unimi.dsi.fastutil.longs.LongOpenHashSet;
import java.util.SplittableRandom;

/** TRIÈST-IMPR: a uniform sample of edges, and a triangle count made on each arrival. */
final class Reservoir {
  private final int capacity;
  private final long[] ends;
  private final Long2ObjectOpenHashMap<LongOpenHashSet> neighbours = new Long2ObjectOpenHashMap<>();
  private final SplittableRandom random = new SplittableRandom(1);
  long records;
  double triangles;
  boolean unpublished;

  Reservoir(int capacity) {
    this.capacity = capacity;
    this.ends = new long[2 * capacity];
  }

  /** Counts an edge, and returns the place where it is now held, or -1. */
  int add(long source, long target) {
    double before = records++;
    unpublished = true;
    double weight = Math.max(1, before * (before - 1) / ((double) capacity * (capacity - 1)));
    triangles += weight * shared(source, target);
    long place = records <= capacity ? records - 1 : random.nextLong(records);
    if (place >= capacity) {
      return -1;
    }
    int at = (int) place;
    if (records > capacity) {
      unlink(ends[2 * at], ends[2 * at + 1]);
      unlink(ends[2 * at + 1], ends[2 * at]);
    }
    hold(at, source, target);
    return at;
  }

  void hold(int place, long source, long target) {
    ends[2 * place] = source;
    ends[2 * place + 1] = target;
    neighbours.computeIfAbsent(source, node -> new LongOpenHashSet(2)).add(target);
    neighbours.computeIfAbsent(target, node -> new LongOpenHashSet(2)).add(source);
  }

  private void unlink(long node, long other) {
    LongOpenHashSet set = neighbours.get(node);
    if (set != null && set.remove(other) && set.isEmpty()) {
      neighbours.remove(node);
    }
  }

  private int shared(long source, long target) {
    LongOpenHashSet first = neighbours.get(source);
    LongOpenHashSet second = first == null ? null : neighbours.get(target);
    if (second == null) {
      return 0;
    }
    LongOpenHashSet larger = first.size() > second.size() ? first : second;
    int count = 0;
    for (LongIterator it = (larger == first ? second : first).iterator(); it.hasNext(); ) {
      count += larger.contains(it.nextLong()) ? 1 : 0;
    }
    return count;
  }
}
