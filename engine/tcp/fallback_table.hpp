// RFC 6928 §12's cache: which networks of clients suffer from a large initial window. All workers share one, with no
// lock, and any thread may read it. docs/initial-window.md gives the rule and its odds.
#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "engine/base/pages.hpp"
#include "engine/base/pool.hpp"
#include "engine/net/prefix.hpp"
#include "engine/tcp/opening_flight.hpp"
#include "engine/tcp/secrets.hpp"

namespace headway::tcp {

// How one first flight, larger than RFC 3390's window, has fared.
struct Evidence {
  wire::IpAddress client;
  Instant began;
  FlightOutcome outcome = FlightOutcome::clean;
};

// A /24 or /48 whose new connections start with RFC 3390's window.
struct Fallback {
  net::Prefix prefix;
  Instant since;
  Instant until;
  unsigned lost = 0;        // of the flights that caused it
  unsigned marked = 0;      // the rest of them
  std::uint64_t times = 0;  // that it has fallen back, while the table has known it
};

// A prefix falls back when `run_length` harmed flights have begun since its latest clean one began. The order is that
// of their beginnings because that of their reports is biased: of many flights at once, those that need a timeout
// report last, and together.
class FallbackTable {
 public:
  static constexpr std::size_t run_length = 10;
  static constexpr Duration evidence_life = std::chrono::hours{1};
  static constexpr std::size_t default_capacity = 32'768;

  enum class Effect : std::uint8_t { none, fell_back, revoked, no_room };

  // `capacity` is in prefixes, and is rounded up to a power of two.
  explicit FallbackTable(const Secrets& secrets, std::size_t workers = 1, std::size_t capacity = default_capacity);

  [[nodiscard]] bool applies_to(const wire::IpAddress& client, Instant now) const {
    return now < last_expiry_.load(std::memory_order_relaxed) && has_fallen_back(client, now);
  }

  // Only that worker's thread may pass `worker`. A fallback that this causes lasts for `duration`.
  Effect record(std::size_t worker, const Evidence& evidence, Instant now, Duration duration);

  // Allocates, so not for a worker.
  [[nodiscard]] std::vector<Fallback> fallbacks(Instant now) const;
  [[nodiscard]] PoolUse use() const;

 private:
  using Word = std::atomic<std::uint64_t>;
  static constexpr std::size_t ways = cache_line / sizeof(Word);

  struct Key;
  struct Run;

  // Each word means something by itself, so a reader needs no consistent view of them all.
  struct alignas(cache_line) Entry {
    Word expiry;  // of its latest fallback; tagged
    Word since;
    Word times;
    Word cleared;                         // flights that began up to this time are not evidence
    std::array<Word, run_length> harmed;  // when the latest began, and whether each was marked or lost; in no order
  };

  [[nodiscard]] Key key_of(const wire::IpAddress& client) const;
  [[nodiscard]] std::size_t first_way(const Key& key) const;
  [[nodiscard]] Word& witness(std::size_t worker, const Key& key) const;
  [[nodiscard]] Entry* find(const Key& key) const;
  [[nodiscard]] std::optional<std::size_t> place_for(const Key& key, Instant now) const;
  [[nodiscard]] Entry* find_or_add(const Key& key, Instant now);
  [[nodiscard]] bool has_fallen_back(const wire::IpAddress& client, Instant now) const;
  Effect on_clean(std::size_t worker, const Key& key, std::uint64_t began, Instant now);
  Effect on_harm(const Key& key, const Evidence& evidence, Instant now, Duration duration);

  Secrets secrets_;
  std::size_t workers_;
  ZeroedArray<Word> prefixes_;  // in sets of one cache line; 0 where free
  ZeroedArray<Entry> entries_;  // one for each of those
  // For each worker, which alone writes its part: when the latest clean flight to a prefix began. A healthy prefix has
  // no entry, and leaves only this trace. Others read it only before they declare a fallback.
  ZeroedArray<Word> witnesses_;
  std::atomic<Instant> last_expiry_;  // spares the look-up while no prefix has fallen back
};

}  // namespace headway::tcp
