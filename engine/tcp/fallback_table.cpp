#include "engine/tcp/fallback_table.hpp"

#include <algorithm>
#include <bit>

namespace headway::tcp {
namespace {

// Times are kept as microseconds counted from 1, so that a word of zeros is before them all.
std::uint64_t stamp_of(Instant time) {
  return static_cast<std::uint64_t>(std::max(time.time_since_epoch(), Duration{}) / std::chrono::microseconds{1}) + 1;
}

Instant instant_of(std::uint64_t stamp) {
  return Instant{std::chrono::microseconds{stamp - 1}};
}

// A word holds a stamp above these bits.
constexpr unsigned tag_bits = 12;

template <typename T>
void raise_to(std::atomic<T>& word, T value) {
  T seen = word.load();
  while (seen < value && !word.compare_exchange_weak(seen, value)) {
  }
}

net::Prefix unpacked(std::uint64_t word) {
  const auto packed = std::bit_cast<net::PackedPrefix>(word);
  std::array<std::uint8_t, 16> octets{};
  std::ranges::copy(packed.bytes, octets.begin());
  return {.address = packed.size == 3 ? wire::IpAddress::v4(std::span{octets}.first<4>()) : wire::IpAddress::v6(octets),
          .length = static_cast<std::uint8_t>(8 * packed.size)};
}

}  // namespace

// A tag tells a word that was written for this prefix from one written for another that had its place.
struct FallbackTable::Key {
  std::uint64_t prefix;
  std::uint32_t hash;

  [[nodiscard]] std::uint64_t tagged(std::uint64_t stamp) const { return stamp << tag_bits | hash >> (32 - tag_bits); }
  // Zero if the word is another prefix's.
  [[nodiscard]] std::uint64_t stamp_in(std::uint64_t word) const {
    return tagged(word >> tag_bits) == word ? word >> tag_bits : 0;
  }
};

// A reading of an entry's harmed flights.
struct FallbackTable::Run {
  explicit Run(const Entry& entry) {
    for (std::size_t i = 0; i < run_length; ++i) {
      const std::uint64_t word = entry.harmed[i].load();
      if (word < oldest_word) {
        oldest_word = word;
        oldest_place = i;
      }
      newest = std::max(newest, word >> 1U);
      marked += static_cast<unsigned>(word & 1U);
    }
  }

  // Puts a flight in the place of the oldest, unless it is older still.
  static void extend(Entry& entry, std::uint64_t began, bool is_marked) {
    const std::uint64_t word = began << 1U | (is_marked ? 1U : 0U);
    for (Run run{entry}; run.oldest_word < word; run = Run{entry}) {
      if (entry.harmed[run.oldest_place].compare_exchange_strong(run.oldest_word, word)) return;
    }
  }

  [[nodiscard]] std::uint64_t oldest() const { return oldest_word >> 1U; }

  std::uint64_t oldest_word = UINT64_MAX;
  std::size_t oldest_place = 0;
  std::uint64_t newest = 0;
  unsigned marked = 0;
};

FallbackTable::FallbackTable(const Secrets& secrets, std::size_t workers, std::size_t capacity)
    : secrets_(secrets),
      workers_(workers),
      prefixes_(std::bit_ceil(std::max(capacity, ways))),
      entries_(prefixes_.size()),
      witnesses_(workers * prefixes_.size()) {}

FallbackTable::Key FallbackTable::key_of(const wire::IpAddress& client) const {
  const std::uint64_t prefix = net::packed_network_of(client);
  return {.prefix = prefix, .hash = secrets_.hash(prefix)};
}

std::size_t FallbackTable::first_way(const Key& key) const {
  return key.hash * ways & (prefixes_.size() - 1);
}

FallbackTable::Word& FallbackTable::witness(std::size_t worker, const Key& key) const {
  return witnesses_[(worker * prefixes_.size()) + (key.hash & (prefixes_.size() - 1))];
}

FallbackTable::Entry* FallbackTable::find(const Key& key) const {
  const std::size_t first = first_way(key);
  for (std::size_t i = first; i < first + ways; ++i) {
    if (prefixes_[i].load() == key.prefix) return &entries_[i];
  }
  return nullptr;
}

// A free place in the set, or else the one that was harmed longest ago; never that of a fallback in force.
std::optional<std::size_t> FallbackTable::place_for(const Key& key, Instant now) const {
  std::optional<std::size_t> place;
  std::uint64_t last_harm = UINT64_MAX;
  const std::size_t first = first_way(key);
  for (std::size_t i = first; i < first + ways; ++i) {
    if (prefixes_[i].load() == 0) return i;
    const std::uint64_t newest = Run{entries_[i]}.newest;
    if (newest >= last_harm || entries_[i].expiry.load() >> tag_bits > stamp_of(now)) continue;
    place = i;
    last_harm = newest;
  }
  return place;
}

// Workers that add one prefix at once choose the same place, and the loser finds it there. A worker that is still
// writing for the place's last owner can leave one flight behind, but no fallback, since that is tagged.
FallbackTable::Entry* FallbackTable::find_or_add(const Key& key, Instant now) {
  if (Entry* entry = find(key)) return entry;
  while (const std::optional<std::size_t> place = place_for(key, now)) {
    Entry& entry = entries_[*place];
    const std::uint64_t last_harm = Run{entry}.newest;
    std::uint64_t owner = prefixes_[*place].load();
    if (Entry* added = find(key)) return added;
    if (owner != 0 && place != place_for(key, now)) continue;  // another prefix has just taken it
    raise_to(entry.cleared, last_harm);
    if (!prefixes_[*place].compare_exchange_strong(owner, key.prefix)) continue;
    entry.times = 0;
    return &entry;
  }
  return nullptr;
}

bool FallbackTable::has_fallen_back(const wire::IpAddress& client, Instant now) const {
  const Key key = key_of(client);
  const Entry* entry = find(key);
  return entry != nullptr && key.stamp_in(entry->expiry.load()) > stamp_of(now);
}

FallbackTable::Effect FallbackTable::record(std::size_t worker, const Evidence& evidence, Instant now,
                                            Duration duration) {
  const Key key = key_of(evidence.client);
  if (evidence.outcome == FlightOutcome::clean) return on_clean(worker, key, stamp_of(evidence.began), now);
  return on_harm(key, evidence, now, duration);
}

// Writes to an entry only to break a run.
FallbackTable::Effect FallbackTable::on_clean(std::size_t worker, const Key& key, std::uint64_t began, Instant now) {
  Word& own = witness(worker, key);
  if (key.stamp_in(own.load(std::memory_order_relaxed)) < began)
    own.store(key.tagged(began), std::memory_order_relaxed);

  Entry* entry = find(key);
  if (entry == nullptr) return Effect::none;
  const Run run{*entry};
  if (run.newest <= entry->cleared.load()) return Effect::none;

  std::uint64_t expiry = entry->expiry.load();
  const bool in_force = key.stamp_in(expiry) > stamp_of(now);
  if (in_force && (began < run.oldest() || began > run.newest)) return Effect::none;
  raise_to(entry->cleared, began);
  // This one began among the ten and was slow to report, so they were not in a row after all.
  return in_force && entry->expiry.compare_exchange_strong(expiry, 0) ? Effect::revoked : Effect::none;
}

FallbackTable::Effect FallbackTable::on_harm(const Key& key, const Evidence& evidence, Instant now, Duration duration) {
  Entry* entry = find_or_add(key, now);
  if (entry == nullptr) return Effect::no_room;

  // After a fallback the large window is judged afresh, by flights that began once it had expired.
  std::uint64_t expiry = entry->expiry.load();
  const std::uint64_t expired = std::max<std::uint64_t>(key.stamp_in(expiry), 1) - 1;
  const std::uint64_t forgotten = stamp_of(now - evidence_life) - 1;
  const auto counts = [&](std::uint64_t began) {
    return began > std::max({entry->cleared.load(), expired, forgotten});
  };
  if (!counts(stamp_of(evidence.began))) return Effect::none;
  Run::extend(*entry, stamp_of(evidence.began), evidence.outcome == FlightOutcome::marked);

  const std::uint64_t oldest = Run{*entry}.oldest();
  if (!counts(oldest)) return Effect::none;
  for (std::size_t worker = 0; worker < workers_; ++worker) {
    raise_to(entry->cleared, key.stamp_in(witness(worker, key).load(std::memory_order_relaxed)));
  }
  if (!counts(oldest)) return Effect::none;

  entry->since = stamp_of(now);
  if (!entry->expiry.compare_exchange_strong(expiry, key.tagged(stamp_of(now + duration)))) return Effect::none;
  ++entry->times;
  raise_to(last_expiry_, now + duration);
  return Effect::fell_back;
}

std::vector<Fallback> FallbackTable::fallbacks(Instant now) const {
  std::vector<Fallback> found;
  for (std::size_t i = 0; i < prefixes_.size(); ++i) {
    const std::uint64_t word = prefixes_[i].load();
    if (word == 0) continue;
    const Entry& entry = entries_[i];
    const net::Prefix prefix = unpacked(word);
    const std::uint64_t expiry = key_of(prefix.address).stamp_in(entry.expiry.load());
    if (expiry <= stamp_of(now)) continue;
    const unsigned marked = Run{entry}.marked;
    found.push_back({.prefix = prefix,
                     .since = instant_of(entry.since.load()),
                     .until = instant_of(expiry),
                     .lost = static_cast<unsigned>(run_length) - marked,
                     .marked = marked,
                     .times = entry.times.load()});
  }
  std::ranges::sort(found, {}, [](const Fallback& each) { return each.prefix.address.bytes; });
  return found;
}

PoolUse FallbackTable::use() const {
  const std::span prefixes{prefixes_.data(), prefixes_.size()};
  const auto used = std::ranges::count_if(prefixes, [](const Word& prefix) { return prefix.load() != 0; });
  return {.used = static_cast<std::size_t>(used), .capacity = prefixes.size()};
}

}  // namespace headway::tcp
