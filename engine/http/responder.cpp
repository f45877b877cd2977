#include "engine/http/responder.hpp"

#include "engine/cache/conditions.hpp"
#include "engine/cache/look_up.hpp"
#include "engine/cache/object.hpp"

namespace headway::http {
namespace {

// The most that are looked for one by one, before a hit on a body that the store has only in part.
constexpr std::uint64_t max_chunks_checked = 64;

Status status_of(cache::Answer answer) {
  switch (answer) {
    case cache::Answer::part:
      return Status::partial_content;
    case cache::Answer::not_modified:
      return Status::not_modified;
    case cache::Answer::precondition_failed:
      return Status::precondition_failed;
    case cache::Answer::unsatisfiable:
      return Status::range_not_satisfiable;
    default:
      return Status::ok;
  }
}

cache::Selection select_from(const cache::Object& file, const Request& request, cache::WallTime date) {
  if (!request.selective) return {.range = {0, file.size()}};
  return cache::select(request.fields, request.method == Method::get, {file.size(), file.etag(), file.modified(), date},
                       cache::Role::origin, date);
}

// RFC 9111 §4.3.2: preconditions and ranges apply only to a stored 200.
cache::Selection select_from(const cache::StoredResponse& stored, const Request& request, cache::WallTime date) {
  if (!request.selective || stored.status() != 200) return {.range = {0, stored.size()}};
  return cache::select(request.fields, request.method == Method::get, stored.representation(), cache::Role::cache,
                       date);
}

// `Stored` is a file's Object or a StoredResponse.
template <typename Stored>
void answer_with(const cache::Entry& entry, cache::Selection selection, Response& response) {
  const Stored& stored = Stored::in(entry);
  response.status = status_of(selection.answer);
  response.object = &entry;
  if (!response.with_body) return;
  response.range = selection.range;
  if (stored.has_inline_body()) [[likely]] {
    entry.prefetch();
  } else if (response.range.size() > 0) {
    response.chunks = stored.version();
  }
}

bool goes_to_origin(const Request& request, const Route* route) {
  return route != nullptr && route->proxied && request.method != Method::connect;
}

proxy::Order order_for(const Request& request, Requester requester, const Proxied& site, proxy::Terms terms) {
  const tcp::Remote remote = requester.remote();
  terms.site = site.id;
  terms.revision = site.revision;
  terms.client = remote.address;
  terms.secure = remote.secure;
  terms.small_window = requester.crowded;
  terms.content_length = request.content_length;
  terms.has_content = request.has_content;
  return {.terms = terms,
          .method = request.method_name,
          .authority = request.authority,
          .target = request.target,
          .version = request.version,
          .fields = request.fields};
}

}  // namespace

bool Responder::forwards(const Request& request) const {
  return goes_to_origin(request, sites_->find(request.host));
}

Decision Responder::decide(const Request& request, const Route* route, Requester requester, Instant arrived) {
  Decision decision = blank_;
  Response& response = decision.response;
  response.with_body = request.method != Method::head;
  response.route = route;

  if (!goes_to_origin(request, route)) {
    if (!answer_from_file(request, route, arrived, response)) decision.course = Course::load_file;
  } else if (!answer_from_cache(request, requester, *route->proxied, arrived, response)) {
    decision.course = Course::relay;
  }
  return decision;
}

void Responder::count_refusal(Status status) {
  count(Event::malformed);
  if (status == Status::uri_too_long) count(Event::long_lines);
  if (status == Status::fields_too_large) count(Event::large_heads);
  if (status == Status::content_too_large) count(Event::large_bodies);
}

// One in each turn. Within a turn, a route may pass from one holder to the next with nobody holding it in between.
void Responder::look_at_retired() {
  SiteTable& table = retired_.pop_front();
  if (table.held()) {
    retired_.push_back(table);
  } else {
    table.give_back();
  }
}

// Files

[[gnu::noinline, gnu::flatten]] bool Responder::answer_from_file(const Request& request, const Route* route,
                                                                 Instant arrived, Response& response) {
  response.status = locate(request, route);
  if (response.status != Status::ok) return true;
  const cache::Entry* entry = find_fresh(arrived);
  if (entry == nullptr) return false;

  const cache::Object& object = cache::Object::in(*entry);
  if (object.kind() == cache::ObjectKind::content) {
    answer_with<cache::Object>(*entry, select_from(object, request, date_), response);
  } else if (object.kind() == cache::ObjectKind::directory && !path_.is_index()) {
    response.location = path_.as_folder(request.query());
    response.status = response.location.empty() ? Status::uri_too_long : Status::moved_permanently;
  } else {
    response.status = object.kind() == cache::ObjectKind::forbidden ? Status::forbidden : Status::not_found;
  }
  return true;
}

Status Responder::locate(const Request& request, const Route* route) {
  if (request.method == Method::unknown) return Status::not_implemented;  // RFC 9110 §9.1
  if (!request.reads()) return Status::method_not_allowed;
  if (route == nullptr) return Status::misdirected_request;  // RFC 9110 §7.4
  root_ = route->root;
  return path_.assign(request.path);
}

const cache::Entry* Responder::find_fresh(Instant arrived) {
  const cache::Entry* entry = store_.find(origin::file_key(root_, path_.name()));
  if (entry == nullptr) return nullptr;
  const Duration age = arrived - entry->confirmed_at();
  if (age >= origin::max_age) return nullptr;
  entry->count_use();
  if (age >= origin::refresh_age && entry->claim_refresh()) files_.fetch_object(root_, path_.name(), arrived, nullptr);
  return entry;
}

// Origins

[[gnu::noinline, gnu::flatten]] bool Responder::answer_from_cache(const Request& request, Requester requester,
                                                                  const Proxied& site, Instant now,
                                                                  Response& response) {
  if (!request.reads() || request.has_content) return false;
  if (!assign_key(key_, request, site, requester.remote().secure)) return false;
  const cache::Found found = cache::look_up(store_, key_, request.fields, request.selective, now);
  if (!cache::is_hit(found.verdict)) return false;

  const cache::StoredResponse& stored = found.response();
  answer_with<cache::StoredResponse>(*found.entry, select_from(stored, request, date_), response);
  if (response.chunks && !has_chunks(*found.entry, response.range)) return false;
  response.hit = {.age = stored.freshness().whole_age(now), .ttl = stored.freshness().ttl(now)};
  count(Event::hits);
  if (found.verdict == cache::Verdict::stale_hit) refresh(request, requester, site, *found.entry);
  return true;
}

// A gap that is found before the head is sent can still be filled from a newer response, or get an error's status.
[[gnu::noinline]] bool Responder::has_chunks(const cache::Entry& entry, ByteRange range) const {
  if (entry.whole()) return true;
  const std::uint64_t first = range.first / cache::chunk_size;
  const std::uint64_t last = (range.end - 1) / cache::chunk_size;
  if (last - first >= max_chunks_checked) return false;
  for (std::uint64_t index = first; index <= last; ++index) {
    if (store_.find(cache::chunk_key(cache::StoredResponse::in(entry).version(), index)) == nullptr) return false;
  }
  return true;
}

// RFC 5861 §3. With no line to spare, the claim is given back for a later hit to take.
[[gnu::noinline]] void Responder::refresh(const Request& request, Requester requester, const Proxied& site,
                                          const cache::Entry& entry) {
  count(Event::stale_hits);
  if (!entry.claim_refresh()) return;
  const proxy::Terms terms{.purpose = proxy::Purpose::refresh, .object = &entry};
  if (proxy_.order_in_background(order_for(request, requester, site, terms))) return;
  count(Event::no_line);
  entry.confirm(entry.confirmed_at());
}

bool Responder::order(const Request& request, const Route& route, Requester requester, const proxy::Terms& terms,
                      proxy::Relay& relay) {
  if (!proxy_.order(order_for(request, requester, *route.proxied, terms), relay)) {
    count(Event::no_line);
    return false;
  }
  count(terms.purpose == proxy::Purpose::resume ? Event::resumes : Event::relays);
  return true;
}

Counters<Event> Responder::counters() const {
  Counters<Event> all = counters_;
  all.add(Event::no_file_request, files_.shortages());
  all.add(Event::no_wide_buffer, proxy_.shortages().wide_buffers);
  all.add(Event::proxy_ring_full, proxy_.shortages().ring);
  return all;
}

}  // namespace headway::http
