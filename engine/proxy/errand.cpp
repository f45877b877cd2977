#include "engine/proxy/errand.hpp"

#include <algorithm>
#include <limits>
#include <optional>

#include "engine/cache/validation.hpp"

namespace headway::proxy {
namespace {

using cache::Refusal;

// An origin may hold positions in a signed type.
constexpr std::uint64_t largest_body = chunk_start(std::numeric_limits<std::int64_t>::max());

// RFC 9110 §14.1.2.
std::string range_value(ByteRange range) {
  return "bytes=" + std::to_string(range.first) + "-" + (range.end < largest_body ? std::to_string(range.end - 1) : "");
}

// The client's range, widened to whole chunks. The body's size is not known, so it is read as a range of the largest.
std::optional<std::string> widened_range(const Inquiry& inquiry) {
  const auto value = cache::first_value(inquiry.fields(), "range");
  if (!value || !inquiry.is_get() || inquiry.request.terms.purpose == Purpose::refresh) return std::nullopt;
  const cache::Field field{"Range", *value};
  const auto [answer, range] = cache::select({&field, 1}, true, {.size = largest_body}, cache::Role::cache, {});
  if (answer != cache::Answer::part) return std::nullopt;
  if (range.end == largest_body && range.first > largest_body / 2) {
    return "bytes=-" + std::to_string(range.size() + chunk_size - 1);
  }
  return range_value({chunk_start(range.first), chunks_in(range.end) * chunk_size});
}

// RFC 9110 §15.3.7.1. Less than a chunk could never be stored, and asking for more might never end.
std::optional<cache::ContentRange> usable_part(const origin::ResponseHead& head) {
  const auto part = cache::content_range(head.fields.view());
  if (!part || head.content_length.value_or(part->range.size()) != part->range.size()) return std::nullopt;
  return part->range.end == part->size || part->range.size() >= chunk_size ? part : std::nullopt;
}

// One user's version of a resource may well have the date and size of everybody's.
bool is_private(cache::Fields response) {
  return cache::response_directives(response).is_private;
}

// Reads one head.
class Reading {
 public:
  Reading(const Errand& errand, const origin::ResponseHead& head, const cache::Timing& timing, std::uint64_t version)
      : errand_(errand),
        head_(head),
        timing_(timing),
        version_(version),
        fields_(origin::fields_for_client(head, timing.date)) {}

  Reply reply() && {
    if (errand_.kind == Errand::Kind::chunks) return more_of_stored();
    if (errand_.kind != Errand::Kind::fill) return new_response();
    if (head_.status == 206) return new_part();
    // The range may not apply at all, and the origin was not told.
    if (head_.status == 416 && cache::has_field(errand_.inquiry->fields(), "if-range")) return useless();
    const Response* stored = errand_.stored.get();
    if (head_.status == 304) {
      return stored != nullptr && cache::confirms(fields_.view(), stored->fields.view()) ? renewal({}) : useless();
    }
    const bool head_of_stored = errand_.inquiry->is_head() && stored != nullptr && stored->status == 200 &&
                                head_.status == 200 &&
                                cache::head_confirms(fields_.view(), stored->fields.view(), *stored->size);
    return head_of_stored ? renewal({}) : new_response();
  }

 private:
  [[nodiscard]] cache::ResponseHead head() const { return {head_.status, head_.reason, fields_.view()}; }
  [[nodiscard]] Reply useless() const { return {.status = head_.status}; }

  [[nodiscard]] Reply assessed(Reply::Kind kind, Response response, ByteRange span) const {
    const Inquiry& inquiry = *errand_.inquiry;
    const cache::RequestHead request{kind == Reply::Kind::renewal ? "GET" : errand_.method(), inquiry.fields(),
                                     inquiry.request.terms.has_content};
    cache::Assessment assessment = errand_.kind == Errand::Kind::pass
                                       ? cache::Assessment{.refusal = cache::refusal_of(request)}
                                       : cache::assess(request, response.head(), inquiry.policy, timing_);
    response.received = timing_.date;
    response.freshness = assessment.freshness;
    return {.kind = kind,
            .status = head_.status,
            .response = std::make_shared<Response>(std::move(response)),
            .span = span,
            .refusal = assessment.refusal,
            .vary = std::move(assessment.vary)};
  }

  Reply new_response() {
    return assessed(Reply::Kind::response,
                    {.status = head_.status,
                     .reason = head_.reason,
                     .fields = std::move(fields_),
                     .size = head_.status == 204 ? 0 : head_.content_length,
                     .version = version_},
                    {0, head_.has_body ? head_.content_length.value_or(open_end) : 0});
  }

  // RFC 9111 §3.3: it stands for a 200 that is incomplete. Without a strong validator it could never be completed.
  [[nodiscard]] Reply new_part() const {
    const auto part = usable_part(head_);
    if (!part || !head_.has_body) return useless();
    Reply reply = assessed(Reply::Kind::response,
                           {.status = 200,
                            .reason = "OK",
                            .fields = cache::updated_fields({}, head(), timing_.date),
                            .size = part->size,
                            .version = version_},
                           part->range);
    const bool can_be_whole = part->range.size() == part->size || reply.response->range_validator();
    if (reply.storable() && !can_be_whole) reply.refusal = Refusal::status;
    return reply;
  }

  // RFC 9111 §3.2.
  [[nodiscard]] Reply renewal(ByteRange span) const {
    Response response = *errand_.stored;
    response.fields = cache::updated_fields(errand_.stored->fields.view(), head(), timing_.date);
    return assessed(Reply::Kind::renewal, std::move(response), span);
  }

  // RFC 9111 §3.4. An origin that ignores the range sends all of the body, which does as well if it is the same.
  [[nodiscard]] Reply more_of_stored() const {
    const Response& stored = *errand_.stored;
    if (!cache::may_combine(stored.fields.view(), fields_.view(), timing_.date)) return useless();
    if (is_private(fields_.view()) && !is_private(stored.fields.view())) return useless();
    if (head_.status == 200 && head_.content_length.value_or(*stored.size) == stored.size) {
      return renewal({0, *stored.size});
    }
    const auto part = head_.status == 206 ? usable_part(head_) : std::nullopt;
    const std::uint64_t first = errand_.chunks.first;
    const bool has_first_chunk =
        part && part->range.first <= first && part->range.end >= std::min(first + chunk_size, part->size);
    return has_first_chunk && part->size == stored.size ? renewal(part->range) : useless();
  }

  const Errand& errand_;
  const origin::ResponseHead& head_;
  const cache::Timing& timing_;
  std::uint64_t version_;
  cache::FieldList fields_;
};

}  // namespace

std::string_view Errand::method() const {
  return kind == Kind::chunks ? "GET" : std::string_view{inquiry->request.method};
}

std::string_view Errand::target() const {
  return kind == Kind::pass ? inquiry->request.target : inquiry->keyed_target;
}

cache::FieldList Errand::fields(origin::EdgeId edge) const {
  const Request& request = inquiry->request;
  const std::string_view authority = kind == Kind::pass ? request.authority : inquiry->keyed_authority;
  cache::FieldList forwarded = origin::fields_for_origin({.method = method(),
                                                          .authority = authority,
                                                          .version = request.version,
                                                          .fields = request.fields.view(),
                                                          .client = request.terms.client,
                                                          .secure = request.terms.secure},
                                                         edge);
  if (kind == Kind::pass || kind == Kind::as_asked) return forwarded;

  const bool validates = kind == Kind::fill && stored != nullptr;
  cache::FieldList ours =
      cache::validation_request(forwarded.view(), validates ? stored->fields.view() : cache::Fields{});
  if (kind == Kind::chunks) {
    ours.add("Range", range_value(chunks));
    ours.add("If-Range", *stored->range_validator());
  } else if (const auto range = widened_range(*inquiry)) {
    ours.add("Range", *range);  // RFC 9110 §15.3.7: under the client's If-Range, a 206 may lack fields of the whole
  }
  return ours;
}

Reply read_reply(const Errand& errand, const origin::ResponseHead& head, const cache::Timing& timing,
                 std::uint64_t version) {
  return Reading{errand, head, timing, version}.reply();
}

}  // namespace headway::proxy
