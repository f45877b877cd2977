"""nginx on the kernel's TCP, as a peer to compare with or as an origin."""

from pathlib import Path

TEMPORARY_FOLDERS = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
EVERYWHERE = "listen 80 backlog=4096; listen [::]:80 backlog=4096;"


def write_nginx_config(folder: Path, root: Path, http: str, server: str = EVERYWHERE) -> Path:
    """One worker, tuned for static files, that writes only inside `folder`. `http` and `server` add directives."""
    folder.mkdir(exist_ok=True)
    temporary = " ".join(f"{name}_temp_path {name};" for name in TEMPORARY_FOLDERS)
    config = folder / "nginx.conf"
    config.write_text(f"""
        daemon off;
        user root;  # the only user that a user namespace has
        pid nginx.pid;
        error_log stderr;
        worker_processes 1;
        events {{ worker_connections 16384; }}
        http {{
            {temporary}
            access_log off;
            sendfile on;
            tcp_nopush on;
            open_file_cache max=1000;
            open_file_cache_valid 1s;
            keepalive_requests 1000000000;
            {http}
            server {{
                {server}
                root "{root}";
            }}
        }}
    """)
    return config
