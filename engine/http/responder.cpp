#include "engine/http/responder.hpp"

#include "engine/cache/conditions.hpp"
#include "engine/cache/object.hpp"

namespace headway::http {
namespace {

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

}  // namespace

std::optional<Response> Responder::decide(const Request& request, Instant arrived, cache::WallTime date) {
  Response response{.status = locate(request), .with_body = request.method != Method::head};
  if (response.status != Status::ok) return response;
  const cache::Entry* entry = find_fresh(arrived);
  if (entry == nullptr) return std::nullopt;
  answer_from(*entry, request, date, response);
  return response;
}

Status Responder::locate(const Request& request) {
  if (request.method == Method::unknown) return Status::not_implemented;  // RFC 9110 §9.1
  if (request.method == Method::not_allowed) return Status::method_not_allowed;
  const auto root = sites_.find(request.host);
  if (!root) return Status::misdirected_request;  // RFC 9110 §7.4
  root_ = *root;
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

void Responder::answer_from(const cache::Entry& entry, const Request& request, cache::WallTime date,
                            Response& response) {
  const cache::Object& object = cache::Object::in(entry);
  if (object.kind() == cache::ObjectKind::content) {
    const cache::Selection selection = select_from(object, request, date);
    response.status = status_of(selection.answer);
    response.object = &entry;
    if (response.with_body) response.range = selection.range;
  } else if (object.kind() == cache::ObjectKind::directory && !path_.is_index()) {
    response.location = path_.as_folder(request.query);
    response.status = response.location.empty() ? Status::uri_too_long : Status::moved_permanently;
  } else {
    response.status = object.kind() == cache::ObjectKind::forbidden ? Status::forbidden : Status::not_found;
  }
}

}  // namespace headway::http
