// Decides the response to a request, whichever version of HTTP brought it, and holds the worker's ends of the store and
// the services. One worker owns it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

#include "engine/base/counters.hpp"
#include "engine/cache/http_date.hpp"
#include "engine/cache/key.hpp"
#include "engine/cache/store.hpp"
#include "engine/http/bounds.hpp"
#include "engine/http/events.hpp"
#include "engine/http/request.hpp"
#include "engine/http/response.hpp"
#include "engine/http/sites.hpp"
#include "engine/http/target.hpp"
#include "engine/origin/file_client.hpp"
#include "engine/proxy/client.hpp"

namespace headway::http {

namespace access {
class Recorder;
}

enum class Course : std::uint8_t {
  respond,    // the response is known
  load_file,  // the store cannot say: fetch(), and decide again
  relay,      // it is the proxy service's to answer: order()
};

struct Decision {
  Course course = Course::respond;
  Response response;  // in any course it serves for replaced_by(), and has the site's fields

  // Whether all of it can be sent now. Anything else takes a Delivery.
  [[nodiscard]] bool at_hand() const { return course == Course::respond && !response.chunks; }
};

// False if the request's URL is too long for a key.
[[nodiscard]] inline bool assign_key(cache::KeyBuilder& key, const Request& request, const Proxied& site, bool secure) {
  return key.assign(static_cast<std::uint32_t>(site.id),
                    {.secure = secure, .authority = request.authority, .path = request.target}, site.policy);
}

// The store, the file service and the proxy client must outlive it.
class Responder {
 public:
  Responder(std::span<const Site> sites, cache::Store& store, std::size_t worker, origin::FileService& files,
            proxy::Client& proxy, const Limits& limits = {})
      : limits_(limits),
        sites_(std::make_unique<SiteTable>(sites, files)),
        store_(store.reader(worker)),
        files_(files.client(worker)),
        proxy_(proxy) {}

  // Delivery::poll() calls it.
  void begin_loop(cache::WallTime date) {
    store_.quiesce();
    date_ = date;
    if (!retired_.empty()) look_at_retired();
  }

  // Both are for between turns. Requests from now on are routed by `sites`, which is left with the table that they were
  // routed by before. That must be kept until it is unused().
  void exchange(std::unique_ptr<SiteTable>& sites) {
    sites_.swap(sites);
    retired_.push_back(*sites);
  }
  void reload(const Limits& limits) { limits_.reload(limits); }

  // Whether the request may go to an origin, and its content with it. There are no tunnels.
  [[nodiscard]] bool forwards(const Request& request) const;
  // Whether it states more content than an origin may be sent.
  [[nodiscard]] bool too_large(const Request& request) const {
    return request.content_length > limits_.body && forwards(request);
  }
  // `arrived` is when the request was first seen, however long it has waited since.
  [[nodiscard]] Decision decide(const Request& request, Requester requester, Instant arrived) {
    return decide(request, sites_->find(request.host), requester, arrived);
  }
  // For a request that has waited: it stays with the route of its first decision.
  [[nodiscard]] Decision decide(const Request& request, const Route* route, Requester requester, Instant arrived);
  // Sends for the file that the last decide() lacked.
  void fetch(origin::Waiter& waiter, Instant now) { files_.fetch_object(root_, path_.name(), now, &waiter); }
  // `terms` need only give the purpose, and what goes with it. False if there is no line free.
  [[nodiscard]] bool order(const Request& request, const Route& route, Requester requester, const proxy::Terms& terms,
                           proxy::Relay& relay);

  [[nodiscard]] const Limits& limits() const { return limits_; }
  [[nodiscard]] const SiteTable& sites() const { return *sites_; }
  [[nodiscard]] cache::Reader& store() const { return store_; }
  [[nodiscard]] origin::FileClient& files() { return files_; }
  [[nodiscard]] proxy::Client& proxy() const { return proxy_; }
  [[nodiscard]] cache::WallTime date() const { return date_; }

  // Null while the access log is off.
  [[nodiscard]] access::Recorder* recorder() const { return recorder_; }
  void record_with(access::Recorder* recorder) { recorder_ = recorder; }

  void count(Event event) { counters_.add(event); }
  // A request that is refused for its form or its size.
  void count_refusal(Status status);
  [[nodiscard]] Counters<Event> counters() const;

  // Calls `visit(name, PoolUse)` for every pool.
  template <typename Visitor>
  void for_each_pool(Visitor visit) const {
    visit("file_requests", files_.use());
    visit("proxy_lines", proxy_.line_use());
    visit("wide_buffers", proxy_.wide_buffer_use());
  }

 private:
  void look_at_retired();

  // These two return false if the store cannot answer.
  bool answer_from_file(const Request& request, const Route* route, Instant arrived, Response& response);
  bool answer_from_cache(const Request& request, Requester requester, const Proxied& site, Instant now,
                         Response& response);

  Status locate(const Request& request, const Route* route);
  const cache::Entry* find_fresh(Instant arrived);
  [[nodiscard]] bool has_chunks(const cache::Entry& entry, ByteRange range) const;
  void refresh(const Request& request, Requester requester, const Proxied& site, const cache::Entry& entry);

  Limits limits_;
  std::unique_ptr<SiteTable> sites_;
  List<SiteTable, Retired> retired_;
  cache::Reader& store_;
  origin::FileClient files_;
  proxy::Client& proxy_;
  cache::WallTime date_;
  access::Recorder* recorder_ = nullptr;
  Counters<Event> counters_;
  Decision blank_;  // a copy is a few vector moves, where clearing one is a slow string instruction
  origin::RootId root_{};
  FilePath path_;
  cache::KeyBuilder key_;
};

}  // namespace headway::http
