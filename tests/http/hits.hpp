// An edge whose store the test fills with responses.
#pragma once

#include "engine/cache/object.hpp"
#include "engine/cache/stored_response.hpp"
#include "tests/http/proxied.hpp"

namespace headway::http {

using cache::chunk_size;

class Hits : public ProxiedEdge {
 protected:
  struct Stored {
    std::string url = "http://example.com/a";
    std::uint16_t status = 200;
    std::string_view reason = "OK";
    std::string body = "0123456789";
    Duration age = 3s;
    Duration lifetime = 60s;
    std::vector<Field> fields;
  };

  template <typename Writer>
  const cache::Entry& publish(const cache::Key& key, std::size_t size, Writer write) {
    const cache::Store::Draft draft = store().draft(key, size).value_or(cache::Store::Draft{});
    write(draft.bytes);
    store().publish(draft);
    return *draft.entry;
  }

  // It may be served stale for 30 s while it is revalidated.
  const cache::Entry& keep(Stored stored) {
    stored.fields.insert(stored.fields.end(), {{"Date", date_}, {"ETag", "\"v1\""}, {"Content-Type", "a/b"}});
    const cache::Freshness freshness{
        .born = now() - stored.age, .lifetime = stored.lifetime, .while_revalidating = 30s};
    const cache::ResponseImage image{{.status = stored.status, .reason = stored.reason, .fields = stored.fields},
                                     freshness,
                                     start_date,
                                     stored.body.size(),
                                     body_version};
    const bool is_inline = image.fits_inline(stored.url);
    const ByteView body = as_octets(stored.body).first(is_inline ? stored.body.size() : 0);
    const cache::Entry& entry = publish({.space = cache::site_space(7), .name = stored.url}, image.size(body),
                                        [&](MutableBytes out) { image.write(out, body); });
    for (std::size_t at = 0; !is_inline && at < stored.body.size(); at += chunk_size) {
      const std::string chunk = stored.body.substr(at, chunk_size);
      publish(cache::chunk_key(body_version, at / chunk_size), chunk.size(),
              [&](MutableBytes out) { std::ranges::copy(chunk, out.begin()); });
    }
    return entry;
  }

  void lose_chunk(std::uint64_t index) { store().erase(*store().find(cache::chunk_key(body_version, index))); }

  // A download of large_ that has come to a missing chunk, its fifth.
  Peer& interrupted(const std::string& fields = "") {
    keep({.body = large_});
    Peer& peer = stalled(get_request("/a", fields));
    lose_chunk(4);
    resume(peer);
    return peer;
  }

  static constexpr std::uint64_t body_version = 0xabcdef0123456789;
  const std::string date_ = "Sun, 09 Sep 2001 01:46:37 GMT";
  const std::string large_ = noise(400'000);
};

}  // namespace headway::http
