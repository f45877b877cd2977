#include "engine/origin/curl_call.hpp"

#include <curl/curl.h>
#include <openssl/ssl.h>

#include <algorithm>
#include <new>

#include "engine/origin/curl_loop.hpp"

namespace headway::origin {
namespace {

// Each call has one of these, and holds up to as much again while it is paused.
constexpr long receive_buffer = 32L * 1024;
constexpr long send_buffer = 32L * 1024;
// Under the minute that many servers allow, so that they seldom close a connection just as it is reused.
constexpr long longest_idle_seconds = 50;

// RFC 9112 §3.2.1 and §3.2.4.
bool is_origin_target(std::string_view target) {
  const bool one_word = cache::is_field_text(target) && target.find_first_of(" \t") == std::string_view::npos;
  return one_word && (target.starts_with('/') || target == "*");
}

// Whether the next client's request would be unsafe on the same connection. An origin may take content that it does not
// expect for another request (RFC 9110 §9.3.1), and two schemes authenticate a connection rather than a request (§3.3).
bool taints_connection(const OriginRequest& request) {
  if (request.content != nullptr && (request.method == "GET" || request.method == "HEAD")) return true;
  return std::ranges::any_of(request.fields, [](const cache::Field& field) {
    return cache::same_name(field.name, "authorization") &&
           cache::is_among(field.value.substr(0, field.value.find_first_of(" \t")), {"ntlm", "negotiate"});
  });
}

std::optional<Failure> failure_of(CURLcode code) {
  switch (code) {
    case CURLE_OK:
      return std::nullopt;
    case CURLE_OPERATION_TIMEDOUT:
      return Failure::connect_timeout;  // the only limit that libcurl is given
    case CURLE_COULDNT_RESOLVE_HOST:
    case CURLE_COULDNT_CONNECT:
    case CURLE_URL_MALFORMAT:
      return Failure::unreachable;
    case CURLE_SSL_CONNECT_ERROR:
    case CURLE_PEER_FAILED_VERIFICATION:
    case CURLE_SSL_CACERT_BADFILE:
      return Failure::untrusted;
    case CURLE_UNSUPPORTED_PROTOCOL:  // no status line, or one of another version
    case CURLE_WEIRD_SERVER_REPLY:
    case CURLE_BAD_CONTENT_ENCODING:
    case CURLE_OUT_OF_MEMORY:  // an endless line
      return Failure::malformed;
    default:
      return Failure::cut;
  }
}

}  // namespace

CurlRequest::CurlRequest(const OriginRequest& request)
    : method_(request.method),
      target_(request.target),
      lines_(nullptr, curl_slist_free_all),
      has_content_(request.content != nullptr),
      content_length_(request.content_length),
      taints_connection_(taints_connection(request)),
      sound_(cache::is_token(method_) && method_ != "CONNECT" && is_origin_target(target_)) {
  // A name with no value stops libcurl from adding that field. It looks only at the first of a name, so it also never
  // learns of the client's Expect, and neither holds the content back nor repeats the request after a 417.
  add_line("Accept:");
  add_line("Expect:");
  for (const auto& [name, value] : request.fields) {
    sound_ = sound_ && cache::is_token(name) && cache::is_field_text(value);
    if (cache::is_among(name, {"content-length", "transfer-encoding"})) continue;
    add_line(std::string{name}.append(value.empty() ? ";" : ": ").append(value));  // ';' is how to say "empty"
  }
  // libcurl frames any content. Some servers want to be told that a POST has none.
  if (!has_content_ && (content_length_ || cache::has_field(request.fields, "content-length"))) {
    add_line("Content-Length: 0");
  }
}

void CurlRequest::add_line(const std::string& line) {
  curl_slist* first = curl_slist_append(lines_.get(), line.c_str());
  if (first == nullptr) throw std::bad_alloc{};
  if (!lines_) lines_.reset(first);
}

CurlCall::CurlCall(CurlLoop& loop, const CurlRequest& request, const Route& route, Owner& owner)
    : owner_(owner), handle_(curl_easy_init()), multi_(loop.multi_for(route.settings)) {
  if (handle_ == nullptr) throw std::bad_alloc{};
  set_route(route);
  set_request(request);
  set_callbacks();
  curl_multi_add_handle(multi_, handle_);
}

CurlCall::~CurlCall() {
  curl_easy_setopt(handle_, CURLOPT_PRIVATE, nullptr);  // the owner hears no more
  curl_multi_remove_handle(multi_, handle_);
  curl_easy_cleanup(handle_);
}

// Redirects, .netrc, cookies, Alt-Svc and HSTS are off unless asked for, so the settings alone choose the host.
void CurlCall::set_route(const Route& route) {
  const UpstreamSettings& settings = route.settings;
  curl_easy_setopt(handle_, CURLOPT_URL, settings.origins[route.origin].c_str());
  curl_easy_setopt(handle_, CURLOPT_PROTOCOLS_STR, "http,https");
  curl_easy_setopt(handle_, CURLOPT_PROXY, "");  // whatever the environment says
  curl_easy_setopt(handle_, CURLOPT_HTTP_VERSION, long{CURL_HTTP_VERSION_1_1});
  curl_easy_setopt(handle_, CURLOPT_NOSIGNAL, 1L);
  curl_easy_setopt(handle_, CURLOPT_QUICK_EXIT, 1L);  // else giving up on a name waits for the resolver's thread
  curl_easy_setopt(handle_, CURLOPT_CONNECTTIMEOUT_MS,
                   long{std::chrono::ceil<std::chrono::milliseconds>(settings.connect_timeout).count()});
  curl_easy_setopt(handle_, CURLOPT_FRESH_CONNECT, route.new_connection ? 1L : 0L);
  curl_easy_setopt(handle_, CURLOPT_MAXAGE_CONN, longest_idle_seconds);
  curl_easy_setopt(handle_, CURLOPT_BUFFERSIZE, receive_buffer);
  curl_easy_setopt(handle_, CURLOPT_UPLOAD_BUFFERSIZE, send_buffer);

  curl_easy_setopt(handle_, CURLOPT_SSLVERSION, long{CURL_SSLVERSION_TLSv1_2});
  // With its default folder of authorities, libcurl would trust those too, and read the file for every connection.
  curl_easy_setopt(handle_, CURLOPT_CAPATH, nullptr);
  if (!settings.ca_file.empty()) curl_easy_setopt(handle_, CURLOPT_CAINFO, settings.ca_file.c_str());
}

void CurlCall::set_request(const CurlRequest& request) {
  curl_easy_setopt(handle_, CURLOPT_CUSTOMREQUEST, request.method_.c_str());
  curl_easy_setopt(handle_, CURLOPT_REQUEST_TARGET, request.target_.c_str());  // never parsed, unlike a URL
  curl_easy_setopt(handle_, CURLOPT_HTTPHEADER, request.lines_.get());
  curl_easy_setopt(handle_, CURLOPT_FORBID_REUSE, request.taints_connection_ ? 1L : 0L);
  if (request.has_content_) {
    curl_easy_setopt(handle_, CURLOPT_UPLOAD, 1L);
    curl_easy_setopt(handle_, CURLOPT_INFILESIZE_LARGE,
                     request.content_length_ ? static_cast<curl_off_t>(*request.content_length_) : curl_off_t{-1});
  } else if (request.method_ == "HEAD") {
    curl_easy_setopt(handle_, CURLOPT_NOBODY, 1L);
  }
  curl_easy_setopt(handle_, CURLOPT_HTTP_CONTENT_DECODING, 0L);
  curl_easy_setopt(handle_, CURLOPT_HTTP_TRANSFER_DECODING, 0L);
}

void CurlCall::set_callbacks() {
  const curl_prereq_callback on_connected = [](void* call, char* /*remote*/, char* /*local*/, int, int) {
    const CurlCall& self = *static_cast<CurlCall*>(call);
    long connections_made = 0;
    curl_easy_getinfo(self.handle_, CURLINFO_NUM_CONNECTS, &connections_made);
    return self.owner_.on_connected(connections_made == 0) ? CURL_PREREQFUNC_OK : CURL_PREREQFUNC_ABORT;
  };
  const curl_write_callback on_line = [](char* line, std::size_t, std::size_t size, void* owner) -> std::size_t {
    return static_cast<Owner*>(owner)->on_head_line({line, size}) ? size : CURL_WRITEFUNC_ERROR;
  };
  const curl_write_callback on_bytes = [](char* bytes, std::size_t, std::size_t size, void* owner) -> std::size_t {
    const Taken taken = size == 0 ? Taken::all : static_cast<Owner*>(owner)->on_body_bytes({bytes, size});
    if (taken == Taken::later) return CURL_WRITEFUNC_PAUSE;
    return taken == Taken::all ? size : CURL_WRITEFUNC_ERROR;
  };
  const curl_read_callback on_room = [](char* room, std::size_t, std::size_t size, void* owner) -> std::size_t {
    const Supply supply = static_cast<Owner*>(owner)->on_content_wanted({room, size});
    return supply.size == 0 && !supply.ended ? CURL_READFUNC_PAUSE : supply.size;
  };
  curl_easy_setopt(handle_, CURLOPT_PRIVATE, this);
  curl_easy_setopt(handle_, CURLOPT_PREREQFUNCTION, on_connected);
  curl_easy_setopt(handle_, CURLOPT_PREREQDATA, this);
  curl_easy_setopt(handle_, CURLOPT_HEADERFUNCTION, on_line);
  curl_easy_setopt(handle_, CURLOPT_HEADERDATA, &owner_);
  curl_easy_setopt(handle_, CURLOPT_WRITEFUNCTION, on_bytes);
  curl_easy_setopt(handle_, CURLOPT_WRITEDATA, &owner_);
  curl_easy_setopt(handle_, CURLOPT_READFUNCTION, on_room);
  curl_easy_setopt(handle_, CURLOPT_READDATA, &owner_);
}

void CurlCall::set_paused(bool receiving, bool sending) {
  const int mask = (receiving ? CURLPAUSE_RECV : 0) | (sending ? CURLPAUSE_SEND : 0);
  if (const CURLcode code = curl_easy_pause(handle_, mask); code != CURLE_OK) note_result(code);
}

// libcurl takes a bare FIN for the end, and does not tell whether the alert came. It closes such a connection by the
// time its handle is removed, so the callback does not outlive this call.
void CurlCall::watch_for_closure() {
  const curl_tlssessioninfo* session = nullptr;
  curl_easy_getinfo(handle_, CURLINFO_TLS_SSL_PTR, &session);
  if (session == nullptr || session->backend != CURLSSLBACKEND_OPENSSL || session->internals == nullptr) return;
  auto* tls = static_cast<SSL*>(session->internals);
  awaits_alert_ = (SSL_get_shutdown(tls) & SSL_RECEIVED_SHUTDOWN) == 0;
  SSL_set_msg_callback_arg(tls, &awaits_alert_);
  SSL_set_msg_callback(tls, [](int sent, int, int type, const void* message, std::size_t size, SSL*, void* awaits) {
    const bool is_alert = sent == 0 && type == SSL3_RT_ALERT && size == 2;
    if (is_alert && static_cast<const std::uint8_t*>(message)[1] == SSL_AD_CLOSE_NOTIFY) {
      *static_cast<bool*>(awaits) = false;
    }
  });
}

CurlCall* CurlCall::of(void* handle) {
  void* call = nullptr;
  curl_easy_getinfo(handle, CURLINFO_PRIVATE, &call);
  return static_cast<CurlCall*>(call);
}

void CurlCall::note_interest(int socket, bool reads) {
  if (reads) {
    read_socket_ = socket;
  } else if (socket == read_socket_) {
    read_socket_ = -1;
    owner_.on_reading_stopped();
  }
}

void CurlCall::note_result(int code) {
  owner_.on_done(failure_of(static_cast<CURLcode>(code)));
}

}  // namespace headway::origin
