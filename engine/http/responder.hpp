// Decides the response to a request, whichever version of HTTP brought it. One worker owns it.
#pragma once

#include <optional>
#include <span>
#include <utility>

#include "engine/cache/http_date.hpp"
#include "engine/cache/store.hpp"
#include "engine/http/request.hpp"
#include "engine/http/response.hpp"
#include "engine/http/sites.hpp"
#include "engine/http/target.hpp"
#include "engine/origin/file_client.hpp"

namespace headway::http {

class Responder {
 public:
  Responder(SiteTable sites, cache::Reader& store, origin::FileClient& files)
      : sites_(std::move(sites)), store_(store), files_(files) {}

  // Nothing if the store cannot say. `arrived` is when the request was first seen, however long it has waited since.
  [[nodiscard]] std::optional<Response> decide(const Request& request, Instant arrived, cache::WallTime date);
  // Sends for what the last decide() lacked. Once the waiter has its answer, decide again.
  void fetch(origin::Waiter& waiter, Instant now) { files_.fetch_object(root_, path_.name(), now, &waiter); }

 private:
  Status locate(const Request& request);
  const cache::Entry* find_fresh(Instant arrived);
  void answer_from(const cache::Entry& entry, const Request& request, cache::WallTime date, Response& response);

  SiteTable sites_;
  cache::Reader& store_;
  origin::FileClient& files_;
  origin::RootId root_{};
  FilePath path_;
};

}  // namespace headway::http
