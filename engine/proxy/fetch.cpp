// The exchange with the origin, and what it means for the store. See fetch_flow.cpp for its readers.
#include "engine/proxy/fetch.hpp"

#include <utility>

#include "engine/proxy/flights.hpp"
#include "engine/proxy/heads.hpp"

namespace headway::proxy {
namespace {

using cache::Refusal;

// Such a response says nothing of what other requests would get.
bool is_personal(Refusal refusal) {
  return refusal == Refusal::request_no_store || refusal == Refusal::authorization || refusal == Refusal::cookie ||
         refusal == Refusal::set_cookie;
}

}  // namespace

Fetch::Fetch(Context& context, Flights& flights, Errand errand, std::uint64_t number)
    : Task(context.agenda),
      context_(context),
      flights_(flights),
      errand_(std::move(errand)),
      number_(number),
      requested_(context.now) {
  const Terms& terms = errand_.inquiry->request.terms;
  const cache::FieldList fields = errand_.fields(context_.edge);
  const origin::OriginRequest request{.method = errand_.method(),
                                      .target = errand_.target(),
                                      .fields = fields.view(),
                                      .content = terms.has_content ? static_cast<ContentSource*>(this) : nullptr,
                                      .content_length = terms.content_length};
  transfer_ = context_.upstream.start(errand_.inquiry->origins->id(), request, *this);
  context_.counters.add(ProxyEvent::fetches);
  if (errand_.kind == Errand::Kind::chunks) context_.counters.add(ProxyEvent::chunk_fetches);
  if (context_.buffered >= plentiful_buffers) context_.counters.add(ProxyEvent::lean_fetches);
  wake();
}

std::string_view Fetch::content() const {
  return leader_ != nullptr ? leader_->content() : std::string_view{};
}

void Fetch::consume(std::size_t size) {
  if (leader_ != nullptr) leader_->consume(size);
}

bool Fetch::content_ended() const {
  return leader_ == nullptr || leader_->content_ended();
}

void Fetch::offer_content() {
  if (transfer_ && errand_.inquiry->request.terms.has_content) transfer_->offer_content();
}

// The origin must not take a part of the content for the whole.
void Fetch::on_leader_left() {
  if (!std::exchange(leader_, nullptr)->content_ended()) {
    transfer_.reset();
    failure_ = origin::Failure::cut;
  }
  offer_content();
}

// RFC 9110 §15.2. A client that is not reading them is sent no more.
void Fetch::on_interim(const origin::ResponseHead& head) {
  if (leader_ == nullptr || leader_->room() == 0) return;
  const cache::FieldList fields = origin::fields_for_client(head, context_.date);
  leader_->send_interim(head.status, head_text({head.status, head.reason, fields.view()}));
}

void Fetch::on_head(const origin::ResponseHead& head) {
  const cache::Timing timing{.requested = requested_, .received = context_.now, .date = context_.date};
  reply_ = read_reply(errand_, head, timing, context_.shelf.new_version());
  spool_.emplace(reply_->span, context_.buffered);
  fastest_ = reply_->span.first;
  if (errand_.kind == Errand::Kind::pass) {
    invalidate();
  } else {
    context_.hanging.forget(errand_.inquiry->url);
    start_storing();
    note_whether_shareable();
  }
  // The origin's connection can be used again only if the response is read to its end.
  if (reply_->kind == Reply::Kind::useless && head.has_body) transfer_.reset();
  tell_readers();
}

void Fetch::on_body(ByteView bytes) {
  if (bytes.size() > reply_->span.end - spool_->held().end) return on_failure(origin::Failure::malformed);
  spool_->append(bytes);
  if (has_enough()) set_paused(true);
  tell_readers();
}

void Fetch::on_end() {
  if (reply_->span.end == open_end) reply_->response->size = reply_->span.end = spool_->held().end;
  if (spool_->held().end != reply_->span.end) return on_failure(origin::Failure::malformed);
  ended_ = true;
  transfer_.reset();
  tell_readers();
}

void Fetch::on_failure(origin::Failure failure) {
  const bool timed_out = origin::status_for(failure) == 504;
  if (reply_) {
    context_.counters.add(ProxyEvent::broken_bodies);
  } else {
    context_.counters.add(timed_out ? ProxyEvent::origin_timeouts : ProxyEvent::origin_errors);
    if (timed_out && errand_.stored) context_.hanging.note(errand_.inquiry->url, context_.now);
  }
  // A part that is not as long as its Content-Range says may not start where that says, either.
  if (failure == origin::Failure::malformed && intake_ && intake_->published()) {
    context_.shelf.erase(*errand_.inquiry, *reply_->response);
  }
  if (intake_) intake_->abandon();
  set_paused(false);
  failure_ = failure;
  transfer_.reset();
  tell_readers();
}

void Fetch::spoil() {
  spoiled_ = true;
  if (intake_) intake_->forgo();
  wake();
}

// RFC 9111 §4.4.
void Fetch::invalidate() {
  const Inquiry& inquiry = *errand_.inquiry;
  for (const cache::Url& url :
       cache::invalidated_by(inquiry.request.method, inquiry.resource(), reply_->response->head())) {
    for (const UrlKey& key : keys_of(inquiry.request.terms.site, inquiry.policy, url.authority, url.target)) {
      flights_.spoil(key, Flights::Match::exact);
      context_.counters.add(ProxyEvent::invalidated, context_.shelf.erase(key));
    }
  }
}

void Fetch::start_storing() {
  if (reply_->kind == Reply::Kind::useless) return;
  const Response& response = *reply_->response;
  if (!reply_->storable()) return context_.counters.add(ProxyEvent::unstorable);
  // A part that the client chose is relayed as it is. An error does not displace what may stand in for it.
  if (response.status == 206) return;
  if (cache::is_origin_error(response.status) && errand_.stored &&
      cache::may_stand_in(errand_.stored->freshness, {}, context_.now)) {
    return;
  }
  const bool is_whole = reply_->kind == Reply::Kind::response && reply_->status != 206;
  if (is_whole && response.size.value_or(0) > context_.shelf.capacity()) {
    reply_->refusal = Refusal::too_large;
    return context_.counters.add(ProxyEvent::no_room);
  }
  intake_.emplace(context_, *errand_.inquiry, *reply_, requested_);
  if (spoiled_) intake_->forgo();
}

// So that later requests for the URL do not queue for a response that they cannot have.
void Fetch::note_whether_shareable() {
  const Inquiry& inquiry = *errand_.inquiry;
  const std::uint16_t status = reply_->status;
  const bool says_nothing = status >= 500 || status == 416 || (status == 304 && reply_->kind != Reply::Kind::renewal);
  if (says_nothing || errand_.kind == Errand::Kind::chunks || !inquiry.is_get()) return;

  const bool is_clients_part = status == 206 && errand_.kind == Errand::Kind::as_asked;
  if (is_clients_part ? reply_->storable() && cache::strong_validator(reply_->response->fields.view(), context_.date)
                      : shares()) {
    context_.unshareable.forget(inquiry.url);
  } else {
    context_.unshareable.note(inquiry.url, context_.now);
  }
}

// RFC 9111 §4.3.3.
bool Fetch::disowns_stored() const {
  if (!reply_ || failure_ || reply_->status >= 500 || is_personal(reply_->refusal)) return false;
  return reply_->kind != Reply::Kind::renewal || (!reply_->storable() && errand_.kind == Errand::Kind::fill);
}

// Once its fate is known. If it is still there and stale, the next hit on it may order another refresh.
void Fetch::let_go_of_stored() {
  if (!errand_.stored || std::exchange(stored_let_go_, true)) return;
  if (disowns_stored()) context_.shelf.erase(*errand_.inquiry, *errand_.stored);
  if (errand_.kind != Errand::Kind::fill) return;
  (*errand_.stored->entry)->confirm(context_.now);
  errand_.stored = nullptr;
}

}  // namespace headway::proxy
