"""Find where a rising curve meets a falling one, whatever they stand for."""
