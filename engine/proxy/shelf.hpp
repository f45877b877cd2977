// The service's way into the store, in terms of responses. Each call takes the writers' lock, and soon lets go.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "engine/cache/freshness.hpp"
#include "engine/cache/key.hpp"
#include "engine/cache/store.hpp"
#include "engine/proxy/inquiry.hpp"
#include "engine/proxy/response.hpp"

namespace headway::proxy {

struct Lookup {
  cache::Verdict verdict = cache::Verdict::uri_miss;
  std::shared_ptr<const Response> stored;
  std::string vary;  // the names in the URL's marker, if it has one
};

enum class Put : std::uint8_t {
  stored,
  no_room,    // yet: room is being made
  too_large,  // for one entry
  outdated,   // the store has moved on
};

// A response on its way to the store.
struct Filing {
  const Response& response;
  std::string_view vary;
  ByteView inline_body;  // all of it, or empty
  Instant requested;
  bool renews = false;  // it may only replace a response with the same body
};

class Shelf {
 public:
  explicit Shelf(cache::Store& store) : store_(store) {}

  [[nodiscard]] std::size_t capacity() const { return store_.capacity(); }
  // For a body. No other has had it.
  [[nodiscard]] std::uint64_t new_version();

  [[nodiscard]] Lookup look_up(const Inquiry& inquiry, Instant now);
  // The entry must be pinned.
  [[nodiscard]] std::shared_ptr<const Response> response_in(const cache::Entry& entry) const;
  // From `position` to the end of its chunk. Empty if the store lacks that.
  [[nodiscard]] SharedBytes read(const Response& response, std::uint64_t position) const;
  // The first run of chunks that the store lacks of `range`. It looks only so far, and then takes the rest to be alike.
  [[nodiscard]] std::optional<ByteRange> first_gap(const Response& response, ByteRange range) const;

  [[nodiscard]] Put put(const Inquiry& inquiry, const Filing& filing);
  // The body must be claimed. False if there is no room yet.
  [[nodiscard]] bool put_chunk(std::uint64_t version, std::uint64_t index, ByteView bytes);

  // See cache::Families.
  void claim(std::uint64_t version);
  void end_claim(std::uint64_t version);
  [[nodiscard]] bool reserve(std::uint64_t version, std::uint64_t chunks);

  // Erases what the request would find, if that has the same body as `response`.
  void erase(const Inquiry& inquiry, const Response& response);
  // These two return the number of responses that went, with each variant counted.
  std::uint64_t erase(const UrlKey& url);
  // Looks at a bounded part of the store from `place`, which it moves on. It is nothing after the last part.
  std::uint64_t erase_some(std::span<const UrlKey> prefixes, std::optional<std::size_t>& place);

  // Frees what has been erased or evicted, once the workers have let go of it.
  void collect();

 private:
  // Where a request leads.
  struct Path {
    const cache::Entry* marker = nullptr;
    const cache::Entry* response = nullptr;
  };

  void assign_key(const Inquiry& inquiry);
  Path path_of(const Inquiry& inquiry);
  bool put_marker(std::string_view names, std::uint64_t generation);
  void publish(const cache::Store::Draft& draft);
  std::uint64_t erase_url(const cache::Entry& entry);

  cache::Store& store_;
  cache::KeyBuilder key_;
};

}  // namespace headway::proxy
